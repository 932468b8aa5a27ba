"""From two shapes to a partner for every vertex."""
