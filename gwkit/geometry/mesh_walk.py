"""Closest points on a mesh, found by walking from face to face.

Unlike a spatial search, a walk cannot leap to a limb that happens to touch, or cross a seam.
"""

from typing import NamedTuple

import numpy as np

from gwkit import threads
from gwkit.compiled import helper, kernel
from gwkit.numerics.arrays import Floats, Indices

_BAND = 20_000  # points, few enough for Ctrl-C to be heard


class FacePoints(NamedTuple):
    """Each point's face, and its weights on that face's corners."""

    faces: Indices
    weights: Floats


class MeshWalk:
    def __init__(self, points: Floats, faces: Indices) -> None:
        self.points, self.faces = np.ascontiguousarray(points), np.ascontiguousarray(faces)
        self._around = np.argsort(self.faces.ravel(), kind="stable") // 3
        self._starts = np.append(0, np.cumsum(np.bincount(self.faces.ravel(), minlength=len(points))))

    def faces_at(self, vertices: Indices) -> Indices:
        """One face of each vertex, which must have one."""
        return self._around[self._starts[vertices]]

    def closest(self, points: Floats, start: Indices) -> FacePoints:
        """From a starting face for each point, to where no adjacent face is closer."""
        found, points = FacePoints(start.copy(), np.empty((len(points), 3))), np.ascontiguousarray(points)

        def walk(band: slice) -> None:
            mesh = self.points, self.faces, self._starts, self._around
            _walk(*mesh, points[band], found.faces[band], found.weights[band])

        threads.spread(walk, threads.bands(len(points), _BAND))
        return found

    def positions(self, found: FacePoints) -> Floats:
        return np.einsum("nc,nci->ni", found.weights, self.points[self.faces[found.faces]])


@kernel
def _walk(
    points: Floats, faces: Indices, starts: Indices, around: Indices, queries: Floats, found: Indices, weights: Floats
) -> None:
    for row in range(len(queries)):
        here, best = -1, found[row]
        least, second, third = on_triangle(points, faces, best, queries, row)
        while here != best:
            here = best
            for corner in range(3):
                for place in range(starts[faces[here, corner]], starts[faces[here, corner] + 1]):
                    square, u, v = on_triangle(points, faces, around[place], queries, row)
                    if square < least:
                        best, least, second, third = around[place], square, u, v
        found[row], weights[row, 0], weights[row, 1], weights[row, 2] = best, 1 - second - third, second, third


@helper
def on_triangle(points: Floats, faces: Indices, face: int, queries: Floats, row: int) -> tuple[float, float, float]:
    """The squared distance, and the closest point's weights on the second and third corner."""
    aa = ab = bb = aq = bq = qq = 0.0
    for axis in range(3):
        origin = points[faces[face, 0], axis]
        a, b = points[faces[face, 1], axis] - origin, points[faces[face, 2], axis] - origin
        q = queries[row, axis] - origin
        aa, ab, bb, aq, bq, qq = aa + a * a, ab + a * b, bb + b * b, aq + a * q, bq + b * q, qq + q * q
    first, second = _share(aq, aa), _share(bq, bb)
    across = _share(bq - aq + aa - ab, aa - 2 * ab + bb)
    area = aa * bb - ab * ab
    u, v = (bb * aq - ab * bq, aa * bq - ab * aq)
    inside = area > 0 and u >= 0 and v >= 0 and u + v <= area
    best = np.inf, 0.0, 0.0
    for s, t in (first, 0.0), (0.0, second), (1 - across, across), ((u / area, v / area) if inside else (0.0, 0.0)):
        square = qq + s * (s * aa - 2 * aq) + t * (t * bb - 2 * bq) + 2 * s * t * ab
        if square < best[0]:
            best = square, s, t
    return best


@helper
def _share(part: float, whole: float) -> float:
    return min(max(part / whole, 0.0), 1.0) if whole > 0 else 0.0
