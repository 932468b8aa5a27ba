"""From a match between samples to a partner for every point."""
