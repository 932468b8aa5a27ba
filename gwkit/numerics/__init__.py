"""Work on plain arrays, which knows no shape and no discrepancy."""
