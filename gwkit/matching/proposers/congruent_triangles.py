"""Candidate pairs between clouds that are no surfaces, such as beads: the corners of small triangles that are alike.

Such a cloud has no normals and no outline, but where both hold the same points, they also hold the same triangles.
"""

from itertools import combinations

import numpy as np

from gwkit.geometry.oriented_cloud import OrientedCloud
from gwkit.geometry.pair_agreement import distance_agreements
from gwkit.matching.rigid.pair import RigidPair
from gwkit.matching.rigid.plans import PutativePairs
from gwkit.numerics.arrays import Floats, Indices
from gwkit.numerics.trees import PointTree

_NEIGHBOURS = 6  # of a point; two of them are in both clouds even if half the points are not
_MOST_PAIRS = 1500  # with the most votes, since every two are compared


def by_triangles(pair: RigidPair) -> PutativePairs | None:
    moving, fixed = pair.moving, pair.fixed
    if pair.are_scans or min(len(moving.points), len(fixed.points)) <= _NEIGHBOURS:
        return None
    own, own_sides = _triangles(moving, moving.nodes)
    theirs, their_sides = _triangles(fixed, np.arange(len(fixed.points)))
    alike = PointTree(their_sides).query(own_sides)[1]
    keys, votes = np.unique(own * len(fixed.points) + theirs[alike], return_counts=True)
    pairs = np.column_stack(np.divmod(keys[np.argsort(-votes, kind="stable")[:_MOST_PAIRS]], len(fixed.points)))
    ends, tolerance = (moving.points[pairs[:, 0]], fixed.points[pairs[:, 1]]), pair.tolerance / 2
    return PutativePairs(pair, pairs, distance_agreements(*ends, tolerance), tolerance)


def _triangles(cloud: OrientedCloud, points: Indices) -> tuple[Indices, Floats]:
    """The corners and sides of each triangle of one of the points and two of its neighbours, the nearer first."""
    around = cloud.tree.query(cloud.points[points], k=_NEIGHBOURS + 1)[1]
    corners = around[:, [(0, *two) for two in combinations(range(1, _NEIGHBOURS + 1), 2)]].reshape(-1, 3)
    return corners, np.linalg.norm(cloud.points[corners] - cloud.points[np.roll(corners, 1, axis=1)], axis=2)
