"""Tells a match from its mirror image, which distances cannot.

Seen from outside, the other points lie around each point in a cyclic order. A true match keeps that order,
and a mirrored one reverses it.
"""

import numpy as np

from gwkit.arrays import Floats, Indices
from gwkit.compiled import kernel
from gwkit.geometry.sheet import Sheet
from gwkit.geometry.topology import unit

_FLAT = 0.02


def bearings(sheet: Sheet, rows: Floats) -> Floats:
    """[i, k] is the slope of the distance from sample k at sample i, as a complex number in i's tangent plane."""
    first, second, lengths = sheet.graph.edges()
    normals, arms = sheet.normals, sheet.points[second] - sheet.points[first]
    east = unit(np.cross(normals, np.eye(3)[np.abs(normals).argmin(1)]))
    flat = np.einsum("ei,ei->e", arms, (east + 1j * np.cross(normals, east))[first])
    # Neighbours on the far side of a thin limb say nothing about this side.
    weights = sheet.weights[second] * np.maximum(np.einsum("ei,ei->e", normals[first], normals[second]), 0)
    spread = np.maximum(np.bincount(first, weights * lengths**2 / 2), np.finfo(float).tiny)
    slope = sheet.graph.matrix((flat * weights / spread[first]).astype(np.complex64))[: len(rows)]
    return np.ascontiguousarray(slope @ rows.T - slope.sum(1)[:, None] * rows[:, : len(rows)].T, np.complex64)


def reflects(points: Floats, partners: Floats) -> bool:
    """Whether the partners are clearly a mirror image of the points. For shapes that have no surface to go by."""
    if points.shape != partners.shape or len(points) <= points.shape[1]:
        return False
    axes = []
    for side in points, partners:
        left, spread, right = np.linalg.svd(side - side.mean(0), full_matrices=False)
        if spread[-1] <= _FLAT * spread[0]:  # turning a flat shape over mirrors it
            return False
        axes.append(left @ right)
    return bool(np.linalg.det(axes[0].T @ axes[1]) < -0.5)


@kernel
def reversal(point_bearings: Floats, site_bearings: Floats, places: Indices) -> Floats:
    """For each placement, how much better its bearings agree mirrored than turned, summed over the points."""
    total = np.zeros(len(places))
    for row in range(len(places)):
        placed = places[row]
        for point in range(len(placed)):
            own, theirs = point_bearings[point], site_bearings[placed[point]]
            turned = mirrored = np.complex64(0)
            for other in range(len(placed)):
                turned += theirs[placed[other]] * own[other].conjugate()
                mirrored += theirs[placed[other]] * own[other]
            excess = np.sqrt(mirrored.real**2 + mirrored.imag**2) - np.sqrt(turned.real**2 + turned.imag**2)
            total[row] += max(excess, 0.0)
    return total
