"""Two clouds in 3D on several grids. No one width serves all: a lidar's rings fit each other best on a fine grid,
and a small overlap does not show on a coarse one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.oriented_cloud import OrientedCloud
from gwkit.geometry.voxels import voxel_width
from gwkit.matching.config import Config, ScanConfig
from gwkit.matching.evidence import Evidence
from gwkit.matching.keypoints import Pyramid
from gwkit.matching.rigid.grid_pair import GridPair
from gwkit.numerics.arrays import Floats

JUDGING = slice(-1)
"""All grids but the coarsest, on which too much fits."""


def keypoints_for(shapes: Sequence[CleanShape], config: ScanConfig) -> int:
    """A mesh holds no more detail than its vertices do, however densely it is sampled."""
    if any(shape.faces is None for shape in shapes):
        return config.keypoints
    return min(max(config.keypoints, *(len(shape.points) for shape in shapes)) // 2, config.keypoints)


def own_width(cloud: OrientedCloud, count: int) -> float:
    """Of the cubes of which about `count` hold a point, but no finer than the cloud is sampled."""
    return voxel_width(cloud.points, min(count, 2 * len(cloud.points) // 3))


def shared_width(widths: Sequence[float], config: ScanConfig) -> float:
    """Between what each of two clouds would choose."""
    return max(float(np.sqrt(widths[0] * widths[1])), max(widths) / config.finest_grid)


@dataclass(frozen=True, eq=False)
class ScanPair:
    """`grids` has the finest first."""

    grids: list[GridPair]
    config: Config

    @classmethod
    def of(cls, moving: Pyramid, fixed: Pyramid, count: int, config: Config) -> "ScanPair":
        levels = enumerate(zip(moving, fixed, strict=True))
        return cls([GridPair(own, theirs, count // 4**level, config) for level, (own, theirs) in levels], config)

    @property
    def finest(self) -> GridPair:
        return self.grids[0]

    def refined(self, transforms: Floats, after: GridPair | None = None) -> Floats:
        """On each grid in turn, or on those finer than the one that they were found on."""
        for grid in reversed(self.grids[: self.grids.index(after) if after else None]):
            transforms = grid.icp.refined(transforms, self.config.rigid.icp_steps)
        return transforms

    def evidence(self, transform: Floats) -> Evidence:
        return mean_evidence([grid.evidence(transform) for grid in self.grids[JUDGING]])


def mean_evidence(grids: Sequence[Evidence]) -> Evidence:
    """The geometric mean."""
    terms = [[*on.overlap, on.inlier_ratio, on.reciprocal_rank, on.normal_spread, on.worst_region] for on in grids]
    moving, fixed, inlier_ratio, rank, spread, worst = map(float, np.array(terms).prod(0) ** (1 / len(grids)))
    return Evidence((moving, fixed), inlier_ratio, rank, spread, worst, non_rigidity=0.0, curving=grids[0].curving)
