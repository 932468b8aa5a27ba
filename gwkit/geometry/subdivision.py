"""Adds vertices on a mesh's large faces, so that its vertices show the surface however it was meshed."""

from dataclasses import replace

import numpy as np

from gwkit.geometry.clean_shape import CleanShape
from gwkit.numerics.arrays import Floats, Indices
from gwkit.numerics.trees import PointTree

_LONGEST_EDGE = 0.03  # of the root of the area; a thousand points then cover the surface
_MOST_FACES = 100_000  # slivers multiply quickly; beyond this the mesh is fine enough
_OFF_CENTRE = 0.02  # of an edge, at most: far above rounding, and too little to make the faces uneven


def with_points_on_faces(shape: CleanShape) -> CleanShape:
    """Its own points come first. The way back to its file's numbers is lost."""
    if shape.faces is None:
        return shape
    points, faces = subdivided(shape.points, shape.faces, _LONGEST_EDGE * shape.areas.sum() ** 0.5)
    return CleanShape(points, faces, shape.origin, np.arange(len(points)))


def refined(shape: CleanShape) -> CleanShape:
    """Likewise, but each added point stands for the nearest of the file's that faces its way."""
    fine, weight = with_points_on_faces(shape), _LONGEST_EDGE * shape.areas.sum() ** 0.5
    given, added = (np.hstack([each.points, weight * each.normals]) for each in (shape, fine))
    nearest = np.append(np.arange(len(given)), PointTree(given).query(added[len(given) :])[1])
    return replace(shape, points=fine.points, faces=fine.faces, stands_for=shape.original[nearest])


def subdivided(points: Floats, faces: Indices, longest: float) -> tuple[Floats, Indices]:
    """The same surface with no edge above `longest`. The given vertices keep their numbers.

    By hand, because trimesh's `subdivide_to_size` splits an edge on one side only, which tears the surface.
    """
    centre = points.mean(0)
    while len(faces) < _MOST_FACES:
        count, keys = len(points), _edge_keys(faces)
        long = np.unique(keys[_edge_lengths(points, faces) > longest])
        if not len(long):
            break
        points = np.vstack([points, _near_midpoints(points[long >> 32], points[long & 0xFFFFFFFF], centre)])
        for _ in range(3):  # a face may have three long edges
            keys = _edge_keys(faces)
            place = np.searchsorted(long, keys).clip(max=len(long) - 1)
            lengths = _edge_lengths(points, faces) * (long[place] == keys)
            rows = np.flatnonzero(lengths.any(1))
            edge = lengths[rows].argmax(1)
            start, end, apex = (faces[rows, (edge + step) % 3] for step in range(3))
            middle = count + place[rows, edge]
            halves = np.column_stack([start, middle, apex]), np.column_stack([middle, end, apex])
            faces = np.vstack([np.delete(faces, rows, axis=0), *halves])
    return points, faces


def _near_midpoints(starts: Floats, ends: Floats, centre: Floats) -> Floats:
    """A true midpoint is equally far from both ends, so numbering and rounding would decide how it is sampled."""
    outwards = np.linalg.norm(ends - centre, axis=1) - np.linalg.norm(starts - centre, axis=1)
    shares = 0.5 + _OFF_CENTRE * outwards / np.linalg.norm(ends - starts, axis=1)
    return starts + shares[:, None] * (ends - starts)


def _edge_keys(faces: Indices) -> Indices:
    """A number for the edge from each corner to the next, whichever way it runs."""
    ends = np.roll(faces, -1, axis=1)
    return np.minimum(faces, ends).astype(np.int64) << 32 | np.maximum(faces, ends)


def _edge_lengths(points: Floats, faces: Indices) -> Floats:
    return np.linalg.norm(points[faces] - points[np.roll(faces, -1, axis=1)], axis=2)
