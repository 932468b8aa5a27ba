"""Cleaning, sampling, distances and normals."""
