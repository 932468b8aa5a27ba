"""Geomview's OFF."""
