"""A cloud in 3D, averaged over the cubes of several grids."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gwkit.geometry.descriptors import describe
from gwkit.geometry.normals import NEIGHBOURS, fitted_planes
from gwkit.geometry.oriented_cloud import OrientedCloud
from gwkit.geometry.planes import on_large_planes
from gwkit.geometry.voxels import voxel_means
from gwkit.matching.config import ScanConfig
from gwkit.matching.evidence import Surface
from gwkit.numerics.arrays import Floats, Indices
from gwkit.numerics.trees import PointTree

_ON_PLANE = 0.1  # weight in the evidence of a floor or a wall, which fits in many ways where furniture fits in one


@dataclass(frozen=True, eq=False)
class Keypoints:
    """On one grid. In foliage a normal is no surface's, but two scans still agree on it more often than by chance.

    Attributes:
        width: of a cube.
        oriented: a position and a normal for each cube.
        points: the cloud's point that stands for each.
    """

    cloud: OrientedCloud
    width: float
    oriented: Floats
    points: Indices
    config: ScanConfig

    @classmethod
    def of(cls, cloud: OrientedCloud, width: float, config: ScanConfig) -> "Keypoints":
        centres, points = voxel_means(cloud.points, width)
        normals = fitted_planes(PointTree(centres), centres, NEIGHBOURS)[0]
        if cloud.facing is not None:
            normals[(normals * cloud.facing[points]).sum(1) < 0] *= -1
        return cls(cloud, width, np.column_stack([centres, normals]), points, config)

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def surface(self) -> Surface:
        cloud, centres, normals = self.cloud, self.oriented[:, :3], self.oriented[:, 3:]
        descriptors = describe(centres, normals, self.config.descriptor_radius * self.width)
        features = None if cloud.features is None else cloud.features[self.points]
        masses = cloud.masses[self.points] * np.where(on_large_planes(centres, normals, self.width), _ON_PLANE, 1)
        return Surface(centres, normals, descriptors, masses, features, cloud.facing is not None)


Pyramid = list[Keypoints]
"""The finest grid first. Each of the others has cubes twice as wide as the one before."""


def pyramid(cloud: OrientedCloud, width: float, config: ScanConfig) -> Pyramid:
    return [Keypoints.of(cloud, width * 2**level, config) for level in range(config.grids)]
