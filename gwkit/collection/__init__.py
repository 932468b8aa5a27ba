"""Distances within a library of shapes."""
