"""Several scans into one frame."""
