"""The transform that lays each point on the one whose given features, such as its colour, are most alike."""

from scipy.spatial import KDTree

from gwkit.geometry.transforms import robust_kabsch
from gwkit.matching.rigid.pair import RigidPair
from gwkit.numerics.arrays import Floats


def by_features(pair: RigidPair) -> Floats | None:
    moving, fixed = pair.moving, pair.fixed
    if moving.features is not None and fixed.features is not None:
        alike = KDTree(fixed.features).query(moving.features[moving.nodes])[1]
        return robust_kabsch(moving.node_points, fixed.points[alike][None])
    return None
