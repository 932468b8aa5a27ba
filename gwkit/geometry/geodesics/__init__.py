"""Distances along a surface, for meshes and for point clouds."""
