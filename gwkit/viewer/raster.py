"""Triangles and discs drawn into an image and its depth buffer. A point is (column, row, nearness), in pixels."""

import numpy as np

from gwkit.compiled import helper, kernel
from gwkit.numerics.arrays import Floats, Indices


@helper
def _span(low: float, high: float, size: int) -> tuple[int, int]:
    """The range of pixels from `low` to `high`, cut to the image."""
    return int(np.ceil(min(max(low, 0.0), size))), int(np.floor(max(min(high, size - 1.0), -1.0))) + 1


@kernel
def draw_triangles(image: Floats, depth: Floats, points: Floats, faces: Indices, colours: Floats) -> None:
    """`colours` holds one colour for each corner of each face."""
    for face in range(len(faces)):
        a, b, c = points[faces[face, 0]], points[faces[face, 1]], points[faces[face, 2]]
        area = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
        if abs(area) < 1e-12:
            continue
        top, bottom = _span(min(a[1], b[1], c[1]), max(a[1], b[1], c[1]), depth.shape[0])
        left, right = _span(min(a[0], b[0], c[0]), max(a[0], b[0], c[0]), depth.shape[1])
        for y in range(top, bottom):
            for x in range(left, right):
                u = ((b[0] - x) * (c[1] - y) - (b[1] - y) * (c[0] - x)) / area
                v = ((c[0] - x) * (a[1] - y) - (c[1] - y) * (a[0] - x)) / area
                w = 1 - u - v
                z = u * a[2] + v * b[2] + w * c[2]
                if min(u, v, w) >= -1e-9 and z > depth[y, x]:
                    depth[y, x] = z
                    for k in range(3):
                        image[y, x, k] = u * colours[face, 0, k] + v * colours[face, 1, k] + w * colours[face, 2, k]


@kernel
def draw_discs(image: Floats, depth: Floats, points: Floats, radii: Floats, colours: Floats) -> None:
    """Discs bulge like balls, so that neighbours share their overlap evenly."""
    for index in range(len(points)):
        centre, radius = points[index], radii[index]
        top, bottom = _span(centre[1] - radius, centre[1] + radius, depth.shape[0])
        left, right = _span(centre[0] - radius, centre[0] + radius, depth.shape[1])
        for y in range(top, bottom):
            for x in range(left, right):
                inside = radius**2 - (x - centre[0]) ** 2 - (y - centre[1]) ** 2
                if inside >= 0 and centre[2] + np.sqrt(inside) > depth[y, x]:
                    depth[y, x] = centre[2] + np.sqrt(inside)
                    for k in range(3):
                        image[y, x, k] = colours[index, k]
