"""Flat shapes filled evenly with points, and the three ways in which Bai et al. add noise to them."""

import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.spatial import KDTree

from gwkit.numerics.arrays import Floats

# Each stroke is (x, y, radius) at one end and at the other.
STROKES = {
    "fish": [
        (-0.25, 0, 0.27, 0.25, 0, 0.3),
        (0.25, 0, 0.3, 0.62, -0.03, 0.12),
        (-0.25, 0, 0.27, -0.65, 0, 0.07),
        (-0.65, 0, 0.07, -0.92, 0.33, 0.07),
        (-0.65, 0, 0.07, -0.86, -0.22, 0.06),
        (0.1, 0.25, 0.12, -0.12, 0.52, 0.04),
    ],
    "bird": [
        (-0.25, -0.08, 0.2, 0.2, 0, 0.24),
        (0.2, 0, 0.18, 0.52, 0.28, 0.14),
        (0.55, 0.28, 0.08, 0.85, 0.22, 0.02),
        (-0.25, -0.08, 0.14, -0.9, -0.22, 0.09),
        (0, 0.1, 0.2, -0.35, 0.68, 0.07),
        (0.08, -0.2, 0.05, 0.12, -0.55, 0.04),
    ],
    "cat": [
        (-0.4, 0, 0.22, 0.3, 0, 0.22),
        (0.35, 0.1, 0.16, 0.6, 0.3, 0.18),
        (0.58, 0.4, 0.08, 0.55, 0.62, 0.02),
        (0.35, -0.1, 0.11, 0.4, -0.6, 0.06),
        (-0.42, -0.1, 0.14, -0.48, -0.6, 0.06),
        (-0.55, 0.1, 0.06, -0.85, 0.6, 0.05),
    ],
    "duck": [
        (-0.35, -0.2, 0.27, 0.2, -0.22, 0.3),
        (0.35, -0.1, 0.13, 0.4, 0.42, 0.1),
        (0.42, 0.46, 0.16, 0.48, 0.46, 0.15),
        (0.55, 0.43, 0.07, 0.85, 0.38, 0.05),
        (-0.45, -0.15, 0.18, -0.85, 0.12, 0.03),
    ],
}

# The rectangles that outliers are drawn from, as lowest and highest corner.
NOISE_LAYOUTS = {
    "one rectangle": [((1.3, -0.9), (1.9, -0.3))],
    "two rectangles": [((1.3, -0.9), (1.9, -0.3)), ((-1.9, 0.5), (-1.3, 1.1))],
    "all around": [((-1.8, -1.4), (1.8, 1.4))],
}


def silhouette(name: str, count: int = 1024, seed: int = 0) -> Floats:
    rng = np.random.default_rng(seed)
    points = rng.uniform(-1, 1, (60 * count, 2))
    inside = np.zeros(len(points), dtype=bool)
    for start, end in np.reshape(STROKES[name], (-1, 2, 3)):
        for disc in np.linspace(start, end, 30):
            inside |= ((points - disc[:2]) ** 2).sum(1) < disc[2] ** 2
    return kmeans2(points[inside], points[inside][:count], 12, minit="matrix")[0]


def with_tail(points: Floats, share: float) -> Floats:
    """The points, followed by that share of outliers that are as dense as they are, and joined to them."""
    step = np.median(KDTree(points).query(points, k=[4])[0]) * 0.9
    along, across = np.divmod(np.arange(round(share * len(points))), 4)
    return np.vstack([points, points[points[:, 0].argmax()] + step * np.column_stack([along + 1, across - 1.5])])


def with_noise(points: Floats, layout: str, share: float, seed: int = 0) -> Floats:
    """The points, followed by that share of outliers."""
    rng = np.random.default_rng(seed)
    boxes = np.array(NOISE_LAYOUTS[layout])[np.arange(round(share * len(points))) % len(NOISE_LAYOUTS[layout])]
    return np.vstack([points, rng.uniform(boxes[:, 0], boxes[:, 1])])
