"""Two clouds on one grid: the pairs of keypoints that look alike, and the merit of a transform."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gwkit.geometry.descriptors import alike_pairs, least_flat
from gwkit.geometry.grid_icp import GridIcp
from gwkit.geometry.pair_agreement import Limits, agreements
from gwkit.matching.config import Config
from gwkit.matching.evidence import Evidence, compare
from gwkit.matching.features import feature_cost
from gwkit.matching.keypoints import Keypoints
from gwkit.numerics.arrays import Floats, Indices

_LEAST_SPREAD = 0.005  # of the normals, so that transforms can be ranked even where all overlap is one plane


class CandidatePairs(NamedTuple):
    """Pairs of the clouds' points, with the position and normal at each end. The normals' signs correspond."""

    pairs: Indices
    moving: Floats
    fixed: Floats


@dataclass(frozen=True, eq=False)
class GridPair:
    """`count` is how many keypoints were wanted of each. A cloud with fewer is not thinned further."""

    moving: Keypoints
    fixed: Keypoints
    count: int
    config: Config

    @property
    def width(self) -> float:
        return self.fixed.width

    @property
    def tolerance(self) -> float:
        """By which the distances of two right pairs may differ."""
        return self.config.evidence.slack * self.width

    @cached_property
    def icp(self) -> GridIcp:
        probes = self.moving.oriented[:: 1 + 2 * len(self.moving) // max(self.count, self.config.scans.icp_points)]
        return GridIcp(probes, self.fixed.oriented, self.width, self.config.evidence.on_surface)

    def evidence(self, transform: Floats) -> Evidence:
        moved = self.moving.surface.moved(transform)
        return compare(moved, self.fixed.surface, self.width, self.config.evidence).evidence

    @cached_property
    def candidates(self) -> CandidatePairs:
        """The flattest keypoints get none: on a floor or a wall, all look alike."""
        moving, fixed = self.moving.surface, self.fixed.surface
        own, theirs = (
            least_flat(each, self.config.scans.distinctive * max(len(each), self.count))
            for each in (moving.descriptors, fixed.descriptors)
        )
        pairs, sides = alike_pairs(moving.descriptors[own], fixed.descriptors[theirs])
        own, theirs = own[pairs[:, 0]], theirs[pairs[:, 1]]
        if moving.features is not None and fixed.features is not None:
            alike = feature_cost(moving.features[own], fixed.features[theirs]) < 1
            own, theirs, sides = own[alike], theirs[alike], sides[alike]
        ends = self.fixed.oriented[theirs]
        ends[:, 3:] *= sides[:, None]
        points = np.column_stack([self.moving.points[own], self.fixed.points[theirs]])
        return CandidatePairs(points, self.moving.oriented[own], ends)

    def agreements(self) -> csr_array:
        """Between every two candidate pairs."""
        limits = Limits(self.tolerance, self.config.scans.cosine_tolerance, shortest=2 * self.width)
        return agreements(self.candidates.moving, self.candidates.fixed, limits)

    def merit(self, transforms: Floats) -> Floats:
        """A quick stand-in for the model, for hundreds of transforms.

        An overlap counts only as far as its normals point every way, or a floor would outweigh what stands on it,
        and as far as no other close points miss the surface.
        """
        overlaps = self.icp.overlaps(transforms)
        on = overlaps.on + 1e-9
        spread = np.maximum(np.linalg.eigvalsh(overlaps.normals)[:, 0], 0) / on + _LEAST_SPREAD
        return on * np.sqrt(spread) * (on / (overlaps.close + 1e-6)) ** 3

    def best(self, transforms: Floats) -> Floats:
        """The one with most merit, after a rough ICP."""
        transforms = self.icp.refined(transforms, self.config.rigid.icp_steps)
        return transforms[self.merit(transforms).argmax()]

    def inlier_counts(self, transforms: Floats) -> Indices:
        moving, fixed = (np.ascontiguousarray(ends[:, :3].T, np.float32) for ends in self.candidates[1:])
        gaps = (each[:3, :3] @ moving + each[:3, 3:] - fixed for each in transforms.astype(np.float32))
        return np.array([np.count_nonzero(np.square(gap).sum(0) < (2 * self.width) ** 2) for gap in gaps])
