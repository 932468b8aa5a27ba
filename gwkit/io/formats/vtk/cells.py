"""The surface of a grid's cells. A curved cell counts by its corners, which VTK lists first."""

import numpy as np

from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.formats.common.records import Lists, runs
from gwkit.io.formats.vtk.piece import KIND, Piece
from gwkit.numerics.arrays import Floats, Indices, Mask

# VTK's numbers for the types of cells.
POLYHEDRON, _STRIP, _PIXEL, _VOXEL, _QUADRATIC_POLYGON = 42, 6, 8, 11, 36
_POINTS_AND_LINES = 0, 1, 2, 3, 4, 21, 35, 68, 75
_FLAT = {3: (5, 22, 34, 69, 76), 4: (_PIXEL, 9, 23, 28, 30, 70, 77), 0: (7, _QUADRATIC_POLYGON)}  # by corners


def _prism(sides: int) -> list[list[int]]:
    ring = [*range(sides)]
    walls = [[at, (at + 1) % sides, (at + 1) % sides + sides, at + sides] for at in ring]
    return [ring[::-1], [at + sides for at in ring], *walls]


def _pyramid(sides: int) -> list[list[int]]:
    return [[*range(sides)][::-1], *([at, (at + 1) % sides, sides] for at in range(sides))]


_SOLIDS = {
    (10, 24, 71, 78): _pyramid(3),
    (14, 27, 37, 74, 81): _pyramid(4),
    (13, 26, 31, 32, 73, 80): _prism(3),
    (12, 25, 29, 33, 72, 79): _prism(4),
    (_VOXEL,): [[(0, 1, 3, 2, 4, 5, 7, 6)[at] for at in face] for face in _prism(4)],
    (15,): _prism(5),
    (16,): _prism(6),
}
_KNOWN = [POLYHEDRON, _STRIP, *_POINTS_AND_LINES, *(each for group in (*_FLAT.values(), *_SOLIDS) for each in group)]


def surface(piece: Piece, points: Floats) -> tuple[list[Lists], Lists]:
    """The flat cells and the faces that only one solid has; and the strips."""
    cells, types = piece.cells, piece.types
    if len(types) != len(cells.lengths):
        raise FormatFault(KIND, f"it has {len(cells.lengths):,} cells, and types for {len(types):,}")
    if not (known := np.isin(types, _KNOWN)).all():
        remedy = "save its surface, as with ParaView's Extract Surface"
        raise FormatFault(f"cell {known.argmin()}", f"its type {types[known.argmin()]} is not read", remedy)
    return [_flat(cells, types), *_boundary(piece, points)], chosen(cells, types == _STRIP)


def chosen(cells: Lists, which: Mask) -> Lists:
    return Lists(cells.lengths[which], cells.items[np.repeat(which, cells.lengths)])


def structured_cells(dimensions: list[int], count: int) -> tuple[Lists, Indices]:
    """The pixels or voxels between the points of a grid, and their types."""
    if dimensions[0] * dimensions[1] * dimensions[2] != count or not count:
        raise FormatFault(KIND, f"its dimensions do not fit its {count:,} points")
    grid = np.arange(count).reshape(dimensions[::-1]).squeeze()
    windows = np.lib.stride_tricks.sliding_window_view(grid, (2,) * grid.ndim).reshape(-1, 2**grid.ndim)
    kind = {2: _PIXEL, 3: _VOXEL}.get(grid.ndim, 0)
    return Lists(np.full(len(windows), windows.shape[1]), windows.ravel()), np.full(len(windows), kind)


def _flat(cells: Lists, types: Indices) -> Lists:
    whole = cells.lengths // np.where(types == _QUADRATIC_POLYGON, 2, 1)
    sizes = np.select([np.isin(types, group) for group in _FLAT.values()], [size or whole for size in _FLAT], 0)
    _require_corners(cells, np.arange(len(types)), sizes)
    corners, ends = (
        cells.items[runs(np.cumsum(cells.lengths) - cells.lengths, sizes)],
        np.cumsum(sizes)[types == _PIXEL],
    )
    corners[ends - 1], corners[ends - 2] = corners[ends - 2], corners[ends - 1]  # a pixel lists them row by row
    return Lists(sizes[sizes > 0], corners)


def _boundary(piece: Piece, points: Floats) -> list[Lists]:
    """The faces of each size. A cell may be listed inside out, so a face is wound away from its cell's centre."""
    by_size: dict[int, list[tuple[Indices, Floats]]] = {}
    starts, free = np.cumsum(piece.cells.lengths) - piece.cells.lengths, piece.polyhedron_faces
    for types, faces in _SOLIDS.items():
        rows, count = np.flatnonzero(np.isin(piece.types, types)), max(map(max, faces)) + 1
        _require_corners(piece.cells, rows, count)
        corners = _checked(piece.cells.items[starts[rows, None] + np.arange(count)], points)
        centres = points[corners].mean(1)
        for face in faces:
            by_size.setdefault(len(face), []).append((corners[:, face], centres))
    for size in np.unique(free.lengths[free.lengths >= 3]).tolist():  # these keep their winding
        corners = _checked(chosen(free, free.lengths == size).items.reshape(-1, size), points)
        by_size.setdefault(size, []).append((corners, np.full((len(corners), 3), np.nan)))
    found = []
    for size, groups in by_size.items():
        corners = np.concatenate([each for each, _ in groups])
        outer = _unshared(corners)
        corners, centres = corners[outer], np.concatenate([each for _, each in groups])[outer]
        arms = points[corners] - centres[:, None]
        inward = np.einsum("fi,fi->f", np.cross(arms, np.roll(arms, -1, axis=1)).sum(1), arms.mean(1)) < 0
        found.append(Lists(np.full(len(corners), size), np.where(inward[:, None], corners[:, ::-1], corners).ravel()))
    return found


def _unshared(faces: Indices) -> Indices:
    keys = np.sort(faces, axis=1)
    order = np.lexsort(keys.T)
    fresh = np.concatenate([[True], (keys[order[1:]] != keys[order[:-1]]).any(1), [True]])[: len(faces) + 1]
    return np.sort(order[fresh[:-1] & fresh[1:]])


def _require_corners(cells: Lists, rows: Indices, needed: Indices | int) -> None:
    if (short := cells.lengths[rows] < needed).any():
        raise FormatFault(f"cell {rows[short.argmax()]}", "it has too few corners for its type")


def _checked(corners: Indices, points: Floats) -> Indices:
    if (stray := corners[(corners < 0) | (corners >= len(points))]).size:
        raise FormatFault(KIND, f"a cell uses vertex {stray[0]}, but the vertices are numbered 0 to {len(points) - 1}")
    return corners
