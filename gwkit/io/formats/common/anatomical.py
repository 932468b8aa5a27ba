"""The anatomical convention, RAS or LPS, that 3D Slicer notes in the header of the mesh files it writes."""

import re

_NOTED_IN_HEADER = ".obj", ".ply", ".stl", ".vtk"
_HEADER = 2048  # bytes


def declared_space(data: bytes, extension: str) -> str | None:
    found = re.search(rb"\bSPACE=(RAS|LPS)", data[:_HEADER]) if extension in _NOTED_IN_HEADER else None
    return found[1].decode() if found else None
