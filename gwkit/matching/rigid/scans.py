"""Two surfaces in 3D on one grid: their keypoints, the pairs that look alike, and the merit of a transform."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gwkit import threads
from gwkit.geometry.descriptors import alike_pairs, describe, flatness
from gwkit.geometry.grid_icp import GridIcp
from gwkit.geometry.normals import NEIGHBOURS, fitted_planes
from gwkit.geometry.oriented_cloud import OrientedCloud
from gwkit.geometry.transforms import apply, scale_of
from gwkit.geometry.voxels import voxel_means, voxel_width
from gwkit.matching.config import Config
from gwkit.matching.features import feature_cost
from gwkit.matching.score import Evidence, Surface, compare
from gwkit.numerics.arrays import Floats, Indices

_LEAST_SPREAD = 0.005  # of the normals, so that transforms can be ranked even where all overlap is one plane


class Keypoints(NamedTuple):
    """`oriented` holds a position and a normal for each cube, and `points` the cloud's point that stands for it."""

    oriented: Floats
    points: Indices


class CandidatePairs(NamedTuple):
    """Pairs of the clouds' points, with the position and normal at each end. The normals' signs correspond."""

    pairs: Indices
    moving: Floats
    fixed: Floats


@dataclass(frozen=True, eq=False)
class ScanPair:
    """With about `count` keypoints each. Without `described`, overlap alone ranks transforms, as does for wholes."""

    moving: OrientedCloud
    fixed: OrientedCloud
    count: int
    described: bool
    config: Config

    @cached_property
    def width(self) -> float:
        """Of a cube: between what each cloud would choose, but no finer than either is sampled."""
        clouds = self.moving, self.fixed
        widths = [voxel_width(each.points, min(self.count, 2 * len(each.points) // 3)) for each in clouds]
        return max(float(np.sqrt(widths[0] * widths[1])), max(widths) / self.config.scans.finest_grid)

    @cached_property
    def keypoints(self) -> list[Keypoints]:
        def keypoints(cloud: OrientedCloud) -> Keypoints:
            centres, points = voxel_means(cloud.points, self.width)
            normals = fitted_planes(KDTree(centres), centres, NEIGHBOURS)[0]
            if cloud.facing is not None:
                normals[(normals * cloud.facing[points]).sum(1) < 0] *= -1
            return Keypoints(np.column_stack([centres, normals]), points)

        _ = self.width  # found once, before the threads would each find it
        return threads.spread(keypoints, (self.moving, self.fixed))

    @cached_property
    def icp(self) -> GridIcp:
        moving, fixed = (each.oriented for each in self.keypoints)
        return GridIcp(
            moving[:: 1 + 2 * len(moving) // self.count],
            fixed,
            self.width,
            self.config.score.on_surface,
        )

    @cached_property
    def surfaces(self) -> list[Surface]:
        def described(side: tuple[OrientedCloud, Keypoints]) -> Surface:
            cloud, (oriented, points) = side
            centres, normals = oriented[:, :3], oriented[:, 3:]
            descriptors = describe(centres, normals, self.config.scans.descriptor_radius * self.width)
            features = None if cloud.features is None else cloud.features[points]
            return Surface(centres, normals, descriptors, cloud.masses[points], features, cloud.facing is not None)

        return threads.spread(described, zip((self.moving, self.fixed), self.keypoints, strict=True))

    def evidence(self, transform: Floats) -> Evidence:
        moving, fixed = self.surfaces
        normals = moving.normals @ transform[:3, :3].T / scale_of(transform)
        moved = moving._replace(points=apply(transform, moving.points), normals=normals)
        return compare(moved, fixed, self.width, self.config.score).evidence

    @cached_property
    def candidates(self) -> CandidatePairs:
        """The flattest keypoints get none: on a floor or a wall, all look alike."""
        config = self.config.scans

        def distinctive(keypoints: Keypoints, descriptors: Floats) -> tuple[Keypoints, Floats]:
            kept = np.argsort(flatness(descriptors))[: int(config.distinctive * max(len(descriptors), self.count))]
            return Keypoints(keypoints.oriented[kept], keypoints.points[kept]), descriptors[kept]

        (moving, own), (fixed, theirs) = map(distinctive, self.keypoints, (each.descriptors for each in self.surfaces))
        pairs, sides = alike_pairs(own, theirs)
        points, ends = (
            np.column_stack([moving.points[pairs[:, 0]], fixed.points[pairs[:, 1]]]),
            fixed.oriented[pairs[:, 1]],
        )
        ends[:, 3:] *= sides[:, None]
        alike = np.ones(len(pairs), dtype=bool)
        if self.moving.features is not None and self.fixed.features is not None:
            alike = feature_cost(self.moving.features[points[:, 0]], self.fixed.features[points[:, 1]]) < 1
        return CandidatePairs(points[alike], moving.oriented[pairs[alike, 0]], ends[alike])

    def merit(self, transforms: Floats) -> Floats:
        """Overlap, times what makes it no accident. Higher is better.

        It counts only as far as its normals point every way, or a floor would outweigh what stands on it; as far as
        no other close points miss the surface; and by the candidate pairs that it bears out.
        """
        overlaps = self.icp.overlaps(transforms)
        on = overlaps.on + 1e-9
        spread = np.maximum(np.linalg.eigvalsh(overlaps.normals)[:, 0], 0) / on + _LEAST_SPREAD
        merit = on * np.sqrt(spread) * (on / (overlaps.close + 1e-6)) ** 2
        return merit * (1 + self.pairs_borne_out(transforms)) if self.described else merit

    def pairs_borne_out(self, transforms: Floats) -> Indices:
        moving, fixed = (np.ascontiguousarray(ends[:, :3].T, np.float32) for ends in self.candidates[1:])
        gaps = (each[:3, :3] @ moving + each[:3, 3:] - fixed for each in transforms.astype(np.float32))
        return np.array([np.count_nonzero(np.square(gap).sum(0) < (2 * self.width) ** 2) for gap in gaps])
