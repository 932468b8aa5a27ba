"""What is measured of every candidate, rigid or not and at any scale. Nothing here depends on the unit."""

from typing import NamedTuple

import numpy as np

from gwkit.geometry.descriptors import from_other_side
from gwkit.geometry.transforms import apply, scale_of
from gwkit.matching.config import EvidenceConfig
from gwkit.matching.features import feature_cost, feature_costs
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.numerics.robust import geman_mcclure
from gwkit.numerics.trees import PointTree
from gwkit.solvers.anchors import DISTINCT

LANDMARK_ERROR = 2 * DISTINCT
"""Sizes between a landmark and where a match puts it, beyond which they disagree."""

_REACH = 6.0  # spacings beyond which a point says nothing about the other surface
_REGION = 40  # points: a hand or a paw, on a body
_MOST_REGIONS = 200  # which resolve the worst tenth well
_WORST_SHARE = 0.1  # of the regions: about one limb
_TINY = 1e-9
_TIE = 1e-4  # between the cosines of descriptors, which have single precision


class Evidence(NamedTuple):
    """What speaks for or against a way to lay the moving shape on the fixed one.

    Attributes:
        overlap: of the moving shape and of the fixed one, the share that lies at the other.
        inlier_ratio: of what lies over the other shape, the share that lies on it. The rest contradicts the match.
        reciprocal_rank: the mean of 1 / (a partner's rank among points all over its shape, by their descriptors).
            None for shapes that have no descriptors.
        normal_spread: how evenly the overlap's normals point every way, from 0 to 1. A floor lies on any floor.
        worst_region: the reciprocal rank in the worst regions of the overlap. A limb astray hardly moves the mean.
        tears: of the neighbours on the moving shape and on the fixed one, the share whose partners are far apart.
        missed: between two closed meshes, the shares of both that the way there and back does not return to.
        bending: how much neighbours' rotations differ, where they do so most. A limb astray is kinked or twisted.
        boundary_offset: between two open meshes, in sizes, how far partners differ in their distance from the boundary.
        non_rigidity: what a transform leaves unexplained, over what noise and clutter would. None without a transform.
        missed_landmarks: the share of them.
        coincidence: the chance that it would stay so close to the prior, had the files been turned at random.
        searched_scale: whether the scale is one of many that were tried.
        unwanted_mirror: whether left is matched to right, though that was not allowed.
        curving: the spread of the normals in their second direction: 0 on a plane, and over 1 round a tube.
        spared_stretch: for a part at the same proportions, how many times less they change than as a whole.
    """

    overlap: tuple[float, float]
    inlier_ratio: float
    reciprocal_rank: float | None = None
    normal_spread: float = 1.0
    worst_region: float | None = None
    tears: tuple[float, float] = 0.0, 0.0
    missed: float = 0.0
    bending: float = 0.0
    boundary_offset: float = np.inf
    non_rigidity: float | None = None
    missed_landmarks: float = 0.0
    coincidence: float = 1.0
    searched_scale: bool = False
    unwanted_mirror: bool = False
    curving: float = 1.0
    spared_stretch: float = 1.0

    @property
    def is_rigid(self) -> bool:
        return self.non_rigidity is not None


def missed_landmarks(errors: Floats) -> Floats:
    """The share, from each one's error in sizes along the last axis. One that is nearly met counts in part."""
    misses = np.minimum((errors / (2 * LANDMARK_ERROR)) ** 2, 1)
    return misses.sum(-1) / max(misses.shape[-1], 1)


class Surface(NamedTuple):
    """An even sample of a surface in 3D. `sided` says whether the normals are known to point outwards."""

    points: Floats
    normals: Floats
    descriptors: Floats
    masses: Floats
    features: Floats | None
    sided: bool

    def moved(self, transform: Floats) -> "Surface":
        normals = self.normals @ transform[:3, :3].T / scale_of(transform)
        return self._replace(points=apply(transform, self.points), normals=normals)


class _Closest(NamedTuple):
    """For each point of one surface: its closest on the other, and how it lies there. `on` is from 0 to 1."""

    closest: Indices
    at: Mask
    over: Mask
    on: Floats
    opposed: Mask


class Measurement(NamedTuple):
    """The evidence that any two surfaces give.

    Attributes:
        reciprocal_ranks: of each moved point's partner, from 0 to 1.
        partners: of the moved points, or -1 where none is close.
    """

    evidence: Evidence
    reciprocal_ranks: Floats
    partners: Indices


def compare(moved: Surface, fixed: Surface, spacing: float, config: EvidenceConfig) -> Measurement:
    there, back = _closest(moved, fixed, spacing, config), _closest(fixed, moved, spacing, config)
    overlap = float(np.average(there.at, weights=moved.masses)), float(np.average(back.at, weights=fixed.masses))
    on = moved.masses @ there.on + fixed.masses @ back.on
    inlier_ratio = float(on / (moved.masses @ there.over + fixed.masses @ back.over + _TINY))
    rows = np.flatnonzero(there.on)
    weights, closest = (moved.masses * there.on)[rows], there.closest[rows]
    weights, normals = weights / (weights.sum() + _TINY), fixed.normals[closest]
    spread, curving, _ = (3 * np.linalg.eigvalsh(normals.T * weights @ normals).clip(0)).tolist()
    reciprocal_ranks = np.zeros(len(moved.points))
    reciprocal_ranks[rows] = 1 / _ranks(moved, fixed, rows, there, config)
    partners = np.where(there.at, there.closest, -1)
    worst = _worst_region(moved.points[there.at], reciprocal_ranks[there.at])
    found = Evidence(overlap, inlier_ratio, float(weights @ reciprocal_ranks[rows]), spread, worst, curving=curving)
    return Measurement(found, reciprocal_ranks, partners)


def _worst_region(points: Floats, values: Floats) -> float:
    """A low quantile of the values' means over overlapping regions."""
    if len(points) < _REGION:
        return 0.0
    regions = PointTree(points).query(points[:: max(_REGION // 4, len(points) // _MOST_REGIONS)], k=_REGION)[1]
    return float(np.quantile(values[regions].mean(1), _WORST_SHARE))


def _closest(own: Surface, other: Surface, spacing: float, config: EvidenceConfig) -> _Closest:
    gaps, closest = PointTree(other.points).query(own.points, distance_upper_bound=_REACH * spacing)
    gaps, closest = gaps / spacing, np.minimum(closest, len(other.points) - 1)
    normals = other.normals[closest]
    across = np.abs(np.einsum("ni,ni->n", other.points[closest] - own.points, normals)) / spacing
    along, cosines = np.sqrt(np.maximum(gaps**2 - across**2, 0)), np.einsum("ni,ni->n", own.normals, normals)
    on = (along < config.slack) * (np.abs(cosines) > config.parallel) * geman_mcclure((across / config.on_surface) ** 2)
    if own.sided and other.sided:  # a file may be wrong about its outer side, so this rules nothing out
        on[cosines < 0] /= 2
    if own.features is not None and other.features is not None:
        on *= np.exp(-feature_cost(own.features, other.features[closest]))
    # Past the boundary of a surface the closest point lies sideways; over its inside it lies along the normal.
    over = along < np.maximum(config.slack, across / 2)
    return _Closest(closest, gaps < np.hypot(config.slack, 1), over, on, cosines < 0)


def _ranks(moved: Surface, fixed: Surface, rows: Indices, found: _Closest, config: EvidenceConfig) -> Indices:
    """Where the partner of each of these points comes among some others, by how alike their descriptors are."""
    own, partners = moved.descriptors[rows], fixed.descriptors[found.closest[rows]]
    partners[found.opposed[rows]] = from_other_side(partners[found.opposed[rows]])
    others = np.random.default_rng(0).permutation(len(fixed.points))[: config.ranked]
    alike, partners_alike = own @ fixed.descriptors[others].T, np.einsum("ni,ni->n", own, partners)
    if not (moved.sided and fixed.sided):
        alike = np.maximum(alike, own @ from_other_side(fixed.descriptors[others]).T)
    if moved.features is not None and fixed.features is not None:
        alike -= feature_costs(moved.features[rows], fixed.features[others])
        partners_alike -= feature_cost(moved.features[rows], fixed.features[found.closest[rows]])
    # On a plane or a sphere all tie, and the partner then comes last.
    return 1 + np.count_nonzero(alike > partners_alike[:, None] - _TIE, axis=1)
