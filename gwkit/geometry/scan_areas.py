"""The area that each point of a scanned surface stands for."""

import numpy as np

from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.oriented_cloud import OrientedCloud
from gwkit.numerics.arrays import Floats
from gwkit.numerics.trees import PointTree

_DISC_NEIGHBOURS = 8  # whose disc gives the area that a cloud's point stands for
_LARGEST_DISC = 10.0  # times the median, so that a stray point does not count as a large area
_PROBED = 5000  # points that show whether a cloud is a surface


def disc_areas(points: Floats) -> Floats:
    return np.minimum(areas := _discs(points), _LARGEST_DISC * np.median(areas))


def scan_areas(cloud: CleanShape) -> Floats | None:
    """None unless the points lie on a surface in 3D. A stray point counts as a usual one."""
    if cloud.points.shape[1] != 3 or not OrientedCloud.of(cloud, 3, _PROBED, 1, np.random.default_rng(0)).is_scan:
        return None
    usual = np.median(areas := _discs(cloud.points))
    return np.where(areas > _LARGEST_DISC * usual, usual, areas)


def _discs(points: Floats) -> Floats:
    count = min(_DISC_NEIGHBOURS, len(points) - 1)
    if count == 0:
        return np.ones(1)
    return np.pi * PointTree(points).query(points, k=[count + 1])[0][:, 0] ** 2 / count
