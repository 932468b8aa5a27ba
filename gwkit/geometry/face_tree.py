"""The closest point of a whole mesh, found exactly in a bounding volume hierarchy."""

import numpy as np

from gwkit import threads
from gwkit.compiled import helper, kernel
from gwkit.geometry.mesh_walk import FacePoints, on_triangle
from gwkit.geometry.neighbours import spatial_order
from gwkit.numerics.arrays import Floats, Indices

_LEAF = 4  # faces at most; with more, testing them costs more than another level of boxes
_BAND = 20_000  # points, few enough for Ctrl-C to be heard


class FaceTree:
    """A complete binary tree, split at medians. The root is node 1, and node i has the children 2 i and 2 i + 1."""

    def __init__(self, points: Floats, faces: Indices) -> None:
        self.points, self.faces = np.ascontiguousarray(points), faces
        depth = (-(-len(faces) // _LEAF) - 1).bit_length()
        order = np.resize(np.arange(len(faces)), -(-len(faces) // 2**depth) * 2**depth)  # a few faces recur
        centres = points[faces].mean(1).T
        for level in range(depth):
            along = centres.take(groups := order.reshape(2**level, -1), axis=1)
            along = along[np.ptp(along, axis=2).argmax(0), np.arange(len(groups))]
            order = np.take_along_axis(groups, along.argpartition(groups.shape[1] // 2), 1).ravel()
        self._order, self._sorted = order, np.ascontiguousarray(faces[order])
        corners = points[self._sorted].reshape(2**depth, -1, 3)
        levels = [np.hstack([corners.min(1), -corners.max(1)])]
        for _ in range(depth):
            levels.append(np.minimum(levels[-1][::2], levels[-1][1::2]))
        self._boxes = np.vstack([levels[-1], *levels[::-1]]) * np.repeat([1, -1], 3)

    def closest(self, points: Floats) -> FacePoints:
        found = FacePoints(np.empty(len(points), np.int64), np.empty((len(points), 3)))
        order = spatial_order(points) if len(points) else found.faces

        def search(band: slice) -> None:
            faces, weights = _closest(self.points, self._sorted, self._boxes, points[order[band]])
            found.faces[order[band]], found.weights[order[band]] = self._order[faces], weights

        threads.spread(search, threads.bands(len(points), _BAND))
        return found

    def positions(self, found: FacePoints) -> Floats:
        return np.einsum("nc,nci->ni", found.weights, self.points[self.faces[found.faces]])


@kernel
def _closest(points: Floats, faces: Indices, boxes: Floats, queries: Floats) -> tuple[Indices, Floats]:
    found, weights, stack = np.empty(len(queries), np.int64), np.empty((len(queries), 3)), np.empty(64, np.int64)
    leaves = len(boxes) // 2
    in_leaf = len(faces) // leaves
    for row in range(len(queries)):
        least, best, second, third, top, stack[0] = np.inf, 0, 0.0, 0.0, 1, 1
        while top:
            top -= 1
            node = stack[top]
            if _to_box(boxes, node, queries, row) >= least:
                continue
            if node < leaves:
                left = 2 * node
                nearer = left + (_to_box(boxes, left + 1, queries, row) < _to_box(boxes, left, queries, row))
                stack[top], stack[top + 1], top = nearer ^ 1, nearer, top + 2
                continue
            for face in range((node - leaves) * in_leaf, (node - leaves + 1) * in_leaf):
                square, u, v = on_triangle(points, faces, face, queries, row)
                if square < least:
                    least, best, second, third = square, face, u, v
        found[row], weights[row, 0], weights[row, 1], weights[row, 2] = best, 1 - second - third, second, third
    return found, weights


@helper
def _to_box(boxes: Floats, node: int, queries: Floats, row: int) -> float:
    """The squared distance."""
    square = 0.0
    for axis in range(3):
        square += max(boxes[node, axis] - queries[row, axis], queries[row, axis] - boxes[node, 3 + axis], 0.0) ** 2
    return square
