"""Candidate pairs of points whose given features are most alike, at the point and around it."""

import numpy as np
from scipy.spatial.distance import cdist

from gwkit.geometry.oriented_cloud import OrientedCloud
from gwkit.geometry.pair_agreement import distance_agreements
from gwkit.matching.rigid.pair import RigidPair
from gwkit.matching.rigid.plans import PutativePairs
from gwkit.numerics.arrays import Floats, Indices


def by_features(pair: RigidPair) -> PutativePairs | None:
    moving, fixed = pair.moving, pair.fixed
    if moving.features is None:
        return None
    spacing = max(moving.node_spacing, fixed.node_spacing)
    others = np.arange(0, len(fixed.points), 1 + len(fixed.points) // pair.config.scans.keypoints)
    own, theirs = _surroundings(moving, moving.nodes, spacing), _surroundings(fixed, others, spacing)
    pairs = np.column_stack([moving.nodes, others[cdist(own, theirs, "sqeuclidean").argmin(1)]])
    agreements = distance_agreements(moving.points[pairs[:, 0]], fixed.points[pairs[:, 1]], spacing)
    return PutativePairs(pair, pairs, agreements, spacing)


def _surroundings(cloud: OrientedCloud, points: Indices, spacing: float) -> Floats:
    """With their mean and deviation nearby. A single value, such as a thickness, is the same all along a curve."""
    assert cloud.features is not None
    squares, columns = cdist(cloud.points[points], cloud.node_points, "sqeuclidean"), [cloud.features[points]]
    for radius in spacing, 2 * spacing:
        weights = np.exp((squares.min(1, keepdims=True) - squares) / (2 * radius**2 or 1.0)) * cloud.weights
        weights /= weights.sum(1, keepdims=True)
        mean, mean_square = (weights @ cloud.features[cloud.nodes] ** power for power in (1, 2))
        columns += [mean, np.sqrt(np.maximum(mean_square - mean**2, 0))]
    return np.hstack(columns)
