"""Coordinates for points that are known only by their distances."""

import numpy as np

from gwkit.numerics.arrays import Floats, Indices


def classical_scaling(rows: Floats, samples: Indices, dimension: int) -> Floats:
    """Classical MDS of the samples, with the other points placed by their distances to them (de Silva and Tenenbaum).

    `rows` holds the distances from each of `samples` to all points.
    """
    squares = rows.astype(np.float64) ** 2
    squares -= squares[:, samples].mean(1, keepdims=True)
    gram = -0.5 * (squares - squares.mean(0))
    among = gram[:, samples]
    values, vectors = (part[..., ::-1][..., :dimension] for part in np.linalg.eigh((among + among.T) / 2))
    real = values > 1e-12 * values[0]
    points = np.zeros((rows.shape[1], dimension))
    points[:, : real.sum()] = gram.T @ vectors[:, real] / np.sqrt(values[real])
    return points
