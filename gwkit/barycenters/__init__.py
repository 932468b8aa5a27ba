"""Barycenters of shapes, and interpolation between them."""
