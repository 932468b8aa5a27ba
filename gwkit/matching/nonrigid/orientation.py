"""Tells a match from its mirror image, which distances cannot.

Seen from outside, the other points lie around each point in a cyclic order. A true match keeps that order,
and a mirrored one reverses it.
"""

import numpy as np

from gwkit.compiled import kernel
from gwkit.numerics.arrays import Floats, Indices

_FLAT = 0.02  # thickness over length, below which a shape has no handedness
_CLEARLY_MIRRORED = -0.5  # determinant between two whitened shapes: -1 for a mirror image, 0 for unrelated ones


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
    return bool(np.linalg.det(axes[0].T @ axes[1]) < _CLEARLY_MIRRORED)


@kernel
def reversal(point_gradients: Floats, site_gradients: Floats, places: Indices) -> Floats:
    """For each placement, how much better its gradients agree mirrored than rotated, summed over the points."""
    total = np.zeros(len(places))
    for row in range(len(places)):
        placed = places[row]
        for point in range(len(placed)):
            own, theirs = point_gradients[point], site_gradients[placed[point]]
            rotated = mirrored = np.complex64(0)
            for other in range(len(placed)):
                rotated += theirs[placed[other]] * own[other].conjugate()
                mirrored += theirs[placed[other]] * own[other]
            excess = np.sqrt(mirrored.real**2 + mirrored.imag**2) - np.sqrt(rotated.real**2 + rotated.imag**2)
            total[row] += max(excess, 0.0)
    return total
