"""How a mesh's triangles hang together."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gwkit.numerics.arrays import Floats, Indices

BOUNDARY = -1
JUNCTION = -2
_FLAT_PATCH = 0.02  # enclosed volume, as a share of the most that its faces could enclose


def components(count: int, first: Indices, second: Indices) -> Indices:
    """A label from 0 up for each of `count` items, shared by those that the pairs connect."""
    links = coo_array((np.ones(len(first), dtype=bool), (first, second)), (count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)


def opposite_edges(faces: Indices) -> tuple[Indices, Indices]:
    """The start and end of the edge that faces each corner. Corner c of face f has the number 3 f + c."""
    return faces[:, [1, 2, 0]].ravel(), faces[:, [2, 0, 1]].ravel()


def opposite_corners(faces: Indices) -> Indices:
    """For each corner, the one across its opposite edge: BOUNDARY if none is, JUNCTION if several are."""
    start, end = opposite_edges(faces)
    keys = np.minimum(start, end) * (faces.max() + 1) + np.maximum(start, end)
    order = np.argsort(keys)
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    sharing = np.diff(firsts, append=len(keys))
    opposite = np.full(len(keys), JUNCTION)
    opposite[order[firsts[sharing == 1]]] = BOUNDARY
    one, other = order[firsts[sharing == 2]], order[firsts[sharing == 2] + 1]
    opposite[one], opposite[other] = other, one
    return opposite


def boundary_loops(faces: Indices, opposite: Indices, count: int) -> Indices:
    """For each vertex, the number of the boundary it lies on, or -1."""
    start, end = (ends[opposite == BOUNDARY] for ends in opposite_edges(faces))
    on_boundary = np.union1d(start, end)
    loops = np.full(count, -1)
    loops[on_boundary] = np.unique(components(count, start, end)[on_boundary], return_inverse=True)[1]
    return loops


def area_vectors(points: Floats, faces: Indices) -> Floats:
    """Each face's normal, as long as the face is large."""
    corner = points[faces[:, 0]]
    return np.cross(points[faces[:, 1]] - corner, points[faces[:, 2]] - corner) / 2


def vertex_normals(points: Floats, faces: Indices) -> Floats:
    """Weighted by the faces' areas. Zero at a vertex that has none."""
    return unit(sum_by(faces.ravel(), np.repeat(area_vectors(points, faces), 3, axis=0), len(points)))


def wound_outwards(points: Floats, faces: Indices, opposite: Indices) -> Indices:
    """The faces, turned so that neighbours agree and each patch faces away from its inside."""
    count, corners = len(faces), np.flatnonzero(opposite > np.arange(len(opposite)))
    start = opposite_edges(faces)[0]
    # Item f is face f as it is and item f + count is its reverse; neighbours that agree are linked.
    one, other = corners // 3, opposite[corners] // 3 + count * (start[corners] == start[opposite[corners]])
    labels = components(2 * count, np.append(one, one + count), np.append(other, (other + count) % (2 * count)))
    patch = np.unique(np.minimum(labels[:count], labels[count:]), return_inverse=True)[1]
    signs = np.where(labels[:count] <= labels[count:], 1.0, -1.0)

    vectors, centres = area_vectors(points, faces), points[faces].mean(1)
    areas = np.linalg.norm(vectors, axis=1)
    patch_areas = np.maximum(np.bincount(patch, areas), np.finfo(float).tiny)
    arms = centres - (sum_by(patch, centres * areas[:, None]) / patch_areas[:, None])[patch]
    volume = np.bincount(patch, signs * np.einsum("fi,fi->f", vectors, arms))
    # A nearly flat patch has no inside, so there the file's own majority stands.
    flat = np.abs(volume) < _FLAT_PATCH * np.bincount(patch, areas * np.linalg.norm(arms, axis=1))
    outwards = np.where(flat, np.bincount(patch, signs * areas), volume)
    return np.where((signs * outwards[patch] < 0)[:, None], faces[:, ::-1], faces)


def sum_by(labels: Indices, rows: Floats, count: int = 0) -> Floats:
    """The sum of the rows that carry each label."""
    return np.column_stack([np.bincount(labels, column, count) for column in rows.T])


def unit(vectors: Floats) -> Floats:
    """Vectors of length 1 along the last axis; zero vectors stay zero."""
    lengths = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
    return vectors / np.maximum(lengths, np.finfo(float).tiny)[..., None]
