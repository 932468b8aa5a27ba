"""The one score by which all candidates are compared, rigid or bent, at any scale:

    sqrt(odds) * purity ** 4 * likeness ** 1.5 * spread * rim / sqrt(1 + (stretch / 0.04) ** 2)

The terms are the fields of `Evidence`. None depends on the unit, or on which search found the candidate.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gwkit.geometry.descriptors import from_other_side
from gwkit.geometry.transforms import apply, scale_of
from gwkit.matching.config import ScoreConfig
from gwkit.matching.features import feature_cost, feature_costs
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.solvers.multi_start import DISTINCT

LANDMARK_ERROR = 2 * DISTINCT
"""Sizes between a landmark and where a match puts it, beyond which they disagree."""

_REACH = 6.0  # spacings beyond which a point says nothing about the other surface
_WHOLENESS = 4  # power on the explained share; a sixth that is missing halves a boundary's say
_TINY = 1e-9
_TIE = 1e-4  # between the cosines of descriptors, which have single precision


class Evidence(NamedTuple):
    """What speaks for a way to lay the moving shape on the fixed one. All but the last two are shares.

    Attributes:
        explained: of the moving shape and of the fixed one, what lies at the other.
        purity: of what lies over the other shape, what lies on it. The rest contradicts the match.
        likeness: the mean of 1 / (a partner's rank among points all over its shape, by their descriptors).
        spread: how evenly the overlap's normals point every way. A floor lies on any floor.
        stretch: the mean relative change of the distances along the surfaces.
        offset: between two open meshes, in sizes, how far partners differ in their distance from the boundary.
    """

    explained: tuple[float, float]
    purity: float
    likeness: float
    spread: float = 1.0
    stretch: float = 0.0
    offset: float = np.inf


def score(evidence: Evidence, config: ScoreConfig) -> float:
    """Higher is better. By odds, the little that is left decides between candidates that explain nearly all."""
    odds = np.sqrt(np.prod([(share + _TINY) / (1 - share + config.negligible) for share in evidence.explained]))
    terms = odds, evidence.purity + _TINY, evidence.likeness + config.negligible, evidence.spread + config.negligible
    # Boundaries belong together only between wholes: two parts were each cut on their own.
    rim = np.hypot(1, config.offset / (evidence.offset + _TINY)) ** (min(evidence.explained) ** _WHOLENESS)
    return float(np.prod(np.power(terms, config.powers)) * rim / np.hypot(1, evidence.stretch / config.stretch))


def landmark_factor(errors: Floats, config: ScoreConfig) -> Floats:
    """On a score, from each landmark's error in sizes along the last axis. One that is nearly met counts in part."""
    misses = np.minimum((errors / (2 * LANDMARK_ERROR)) ** 2, 1)
    return config.all_landmarks_missed ** (misses.sum(-1) / max(misses.shape[-1], 1))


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


class _Meeting(NamedTuple):
    """For each point of one surface: its closest on the other, and how it lies there. `on` is from 0 to 1."""

    closest: Indices
    at: Mask
    over: Mask
    on: Floats
    opposed: Mask


class Comparison(NamedTuple):
    """The evidence, as if nothing had stretched.

    Attributes:
        likeness: of each moved point's partner, from 0 to 1.
        partners: of the moved points and of the fixed ones, or -1 where none is close.
    """

    evidence: Evidence
    likeness: Floats
    partners: tuple[Indices, Indices]


def compare(moved: Surface, fixed: Surface, spacing: float, config: ScoreConfig) -> Comparison:
    there, back = _meeting(moved, fixed, spacing, config), _meeting(fixed, moved, spacing, config)
    explained = float(np.average(there.at, weights=moved.masses)), float(np.average(back.at, weights=fixed.masses))
    on = moved.masses @ there.on + fixed.masses @ back.on
    purity = float(on / (moved.masses @ there.over + fixed.masses @ back.over + _TINY))
    rows = np.flatnonzero(there.on)
    weights, closest = (moved.masses * there.on)[rows], there.closest[rows]
    weights, normals = weights / (weights.sum() + _TINY), fixed.normals[closest]
    spread = 3 * max(float(np.linalg.eigvalsh(normals.T * weights @ normals)[0]), 0.0)
    likeness = np.zeros(len(moved.points))
    likeness[rows] = 1 / _ranks(moved, fixed, rows, there, config)
    partners = np.where(there.at, there.closest, -1), np.where(back.at, back.closest, -1)
    return Comparison(Evidence(explained, purity, float(weights @ likeness[rows]), spread), likeness, partners)


def _meeting(own: Surface, other: Surface, spacing: float, config: ScoreConfig) -> _Meeting:
    gaps, closest = KDTree(other.points).query(own.points, distance_upper_bound=_REACH * spacing)
    gaps, closest = gaps / spacing, np.minimum(closest, len(other.points) - 1)
    normals = other.normals[closest]
    across = np.abs(np.einsum("ni,ni->n", other.points[closest] - own.points, normals)) / spacing
    along, cosines = np.sqrt(np.maximum(gaps**2 - across**2, 0)), np.einsum("ni,ni->n", own.normals, normals)
    on = (along < config.slack) * (np.abs(cosines) > config.parallel) / (1 + (across / config.on_surface) ** 2) ** 2
    if own.sided and other.sided:  # a file may be wrong about its outer side, so this rules nothing out
        on[cosines < 0] /= 2
    if own.features is not None and other.features is not None:
        on *= np.exp(-feature_cost(own.features, other.features[closest]))
    # Past the boundary of a surface the closest point lies sideways; over its inside it lies along the normal.
    over = along < np.maximum(config.slack, across / 2)
    return _Meeting(closest, gaps < np.hypot(config.slack, 1), over, on, cosines < 0)


def _ranks(moved: Surface, fixed: Surface, rows: Indices, meeting: _Meeting, config: ScoreConfig) -> Indices:
    """Where the partner of each of these points comes among some others, by how alike their descriptors are."""
    own, partners = moved.descriptors[rows], fixed.descriptors[meeting.closest[rows]]
    partners[meeting.opposed[rows]] = from_other_side(partners[meeting.opposed[rows]])
    others = np.random.default_rng(0).permutation(len(fixed.points))[: config.ranked]
    alike, partners_alike = own @ fixed.descriptors[others].T, np.einsum("ni,ni->n", own, partners)
    if not (moved.sided and fixed.sided):
        alike = np.maximum(alike, own @ from_other_side(fixed.descriptors[others]).T)
    if moved.features is not None and fixed.features is not None:
        alike -= feature_costs(moved.features[rows], fixed.features[others])
        partners_alike -= feature_cost(moved.features[rows], fixed.features[meeting.closest[rows]])
    # On a plane or a sphere all tie, and the partner then comes last.
    return 1 + np.count_nonzero(alike > partners_alike[:, None] - _TIE, axis=1)
