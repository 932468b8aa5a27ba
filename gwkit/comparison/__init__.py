"""How far a scan lies from a reference, point by point."""
