"""Cutting polygons into triangles that keep their winding and stay inside them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gwkit.io.formats.common.records import runs
from gwkit.numerics.arrays import Floats, Indices

Planar = NDArray[np.complexfloating[Any, Any]]  # points of a plane, as x + iy

_APEXES_TRIED = 8
_FLAT = 1e-12  # the share of a polygon's area below which a triangle counts as a line


def triangulate(points: Floats, lengths: Indices, corners: Indices) -> Indices:
    """n - 2 triangles for each polygon of n corners, in order. Points and edges give none."""
    if (lengths == 3).all():
        return corners.reshape(-1, 3)
    counts = np.maximum(lengths - 2, 0)
    first_corner, first_triangle = np.cumsum(lengths) - lengths, np.cumsum(counts) - counts
    triangles = np.empty((counts.sum(), 3), np.int64)
    for length in np.unique(lengths[lengths >= 3]):
        chosen = np.flatnonzero(lengths == length)
        polygons = corners[first_corner[chosen, None] + np.arange(length)]
        pieces = polygons if length == 3 else _cut(points, polygons)
        triangles[runs(first_triangle[chosen], counts[chosen])] = pieces.reshape(-1, 3)
    return triangles


def _cut(points: Floats, polygons: Indices) -> Indices:
    """Polygons of one size. Nearly all are a fan from some corner, which is tested for all at once."""
    length = polygons.shape[1]
    outlines = _flattened(points[polygons])
    areas = _cross(outlines, np.roll(outlines, -1, axis=1)).sum(axis=1)
    fan = _fan(np.arange(length))
    triangles = polygons[:, fan]
    pending = np.flatnonzero(areas > 0)  # without an area, or with a NaN corner, any fan will do
    for apex in range(min(length, _APEXES_TRIED)):
        turned = (fan + apex) % length
        spokes = outlines[pending][:, turned[:, 1:]] - outlines[pending, apex, None, None]
        fits = (_cross(spokes[..., 0], spokes[..., 1]) > _FLAT * areas[pending, None]).all(axis=1)
        triangles[pending[fits]] = polygons[pending[fits]][:, turned]
        pending = pending[~fits]
    for index in pending:
        triangles[index] = polygons[index, _clip_ears(outlines[index], _FLAT * areas[index])]
    return triangles


def _fan(ring: Indices) -> Indices:
    return np.column_stack([np.full(len(ring) - 2, ring[0]), ring[1:-1], ring[2:]])


def _flattened(corners: Floats) -> Planar:
    """Each polygon seen along the axis nearest its normal, so that it runs anticlockwise."""
    spatial = np.zeros((*corners.shape[:2], 3))
    spatial[..., : corners.shape[2]] = (corners - corners[:, :1])[..., :3]
    normals = np.cross(spatial[:, 1:-1], spatial[:, 2:]).sum(axis=1)
    each, axis = np.arange(len(spatial)), np.abs(normals).argmax(axis=1)
    side = np.sign(normals[each, axis])[:, None]
    return spatial[each, :, (axis + 1) % 3] + 1j * side * spatial[each, :, (axis + 2) % 3]


def _cross(first: Planar, second: Planar) -> Floats:
    return first.real * second.imag - first.imag * second.real


def _clip_ears(outline: Planar, flat: float) -> Indices:
    """Cut off one corner at a time. An outline that crosses itself runs out of ears, and ends as a fan."""
    ring, ears = list(range(len(outline))), []
    remaining = outline
    at = misses = 0
    while len(ring) > 3 and misses < len(ring):
        at %= len(ring)
        ear = [ring[at - 1], ring[at], ring[(at + 1) % len(ring)]]
        if _is_ear(outline[ear], remaining, flat):
            ears.append(ear)
            del ring[at]
            remaining = np.delete(remaining, at)
            at, misses = at - 1, 0
        else:
            at, misses = at + 1, misses + 1
    return np.array(ears + _fan(np.array(ring)).tolist())


def _is_ear(triangle: Planar, others: Planar, flat: float) -> bool:
    a, b, c = triangle
    if _cross(b - a, c - a) <= flat:
        return False
    for start, end in (c, a), (a, b), (b, c):
        others = others[_cross(end - start, others - start) >= -flat]
    # Corners are compared by position, since an outline that bridges to a hole visits some twice.
    return bool(((others == a) | (others == b) | (others == c)).all())
