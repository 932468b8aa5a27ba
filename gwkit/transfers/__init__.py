"""Carrying colours, textures, values and landmarks from one shape to others."""
