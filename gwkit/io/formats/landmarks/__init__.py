"""The point lists of landmarking programs."""
