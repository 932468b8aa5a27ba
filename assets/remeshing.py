"""Changes to the connectivity of a closed triangle mesh that keep its topology.

Each works on many edges at once, chosen far enough apart not to disturb one another.
"""

import numpy as np
from scipy.sparse import csr_array

from gwkit.numerics.arrays import Floats, Indices


def adjacency(faces: Indices) -> csr_array:
    """1 where a face has the directed edge (row, column); symmetric for a closed mesh."""
    tails, heads = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    return csr_array((np.ones(len(tails)), (tails, heads)), shape=(faces.max() + 1,) * 2)


def collapse_short_edges(points: Floats, faces: Indices, at_most: int) -> tuple[Floats, Indices]:
    """Merge the ends of between 1 and `at_most` short edges, removing one vertex each."""
    neighbours = adjacency(faces)
    edges = _diamonds(faces)[:, :2]
    # Ends with a third common neighbour would pinch the surface.
    edges = edges[(neighbours @ neighbours)[edges[:, 0], edges[:, 1]] == 2]
    lengths = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
    edges = edges[np.argsort(lengths, kind="stable")[: min(2 * at_most, len(edges) // 4)]]
    first_at = _first_row_at_each_vertex(edges, len(points))
    first_nearby = np.minimum.reduceat(first_at[neighbours.indices], neighbours.indptr[:-1])
    kept, merged = edges[first_nearby[edges].min(axis=1) == np.arange(len(edges))][:at_most].T

    points = points.copy()
    points[kept] = (points[kept] + points[merged]) / 2
    successor = np.arange(len(points))
    successor[merged] = kept
    faces = successor[faces]
    faces = faces[np.all(faces != np.roll(faces, 1, axis=1), axis=1)]
    used, faces = np.unique(faces, return_inverse=True)
    return points[used], faces.reshape(-1, 3)


def flip_towards_delaunay(points: Floats, faces: Indices) -> Indices:
    """Flip edges whose two opposite angles add up to more than a half turn."""
    diamonds = _diamonds(faces)
    tail, head, left, right = points[diamonds[:, :4].T]
    excess = -_cosine(tail - left, head - left) - _cosine(tail - right, head - right)
    is_new_edge = adjacency(faces)[diamonds[:, 2], diamonds[:, 3]] == 0
    diamonds = diamonds[(excess > 1e-6) & is_new_edge]
    first_at = _first_row_at_each_vertex(diamonds[:, :4], len(points))
    diamonds = diamonds[first_at[diamonds[:, :4]].min(axis=1) == np.arange(len(diamonds))]

    faces = faces.copy()
    faces[diamonds[:, 4]] = diamonds[:, [0, 3, 2]]
    faces[diamonds[:, 5]] = diamonds[:, [1, 2, 3]]
    return faces


def _diamonds(faces: Indices) -> Indices:
    """A row for each edge: tail, head, the corners to its left and right, the faces to its left and right."""
    tails, heads, corners = (np.roll(faces, -shift, axis=1).ravel() for shift in range(3))
    edge_keys = np.minimum(tails, heads) * (faces.max() + 1) + np.maximum(tails, heads)
    left, right = np.argsort(edge_keys, kind="stable").reshape(-1, 2).T
    return np.column_stack([tails[left], heads[left], corners[left], corners[right], left // 3, right // 3])


def _first_row_at_each_vertex(rows: Indices, vertices: int) -> Indices:
    first = np.full(vertices, len(rows))
    np.minimum.at(first, rows.ravel(), np.repeat(np.arange(len(rows)), rows.shape[1]))
    return first


def _cosine(first: Floats, second: Floats) -> Floats:
    def dot(u: Floats, v: Floats) -> Floats:
        return np.einsum("ij,ij->i", u, v)

    return dot(first, second) / np.sqrt(dot(first, first) * dot(second, second) + 1e-30)
