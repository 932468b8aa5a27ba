"""The discrepancy with a local loss: only neighbours are compared, by straight distance and the angles of normals.

It needs no geodesics on the fixed shape, so merged limbs and clutter that touches do it little harm.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from gwkit.compiled import kernel
from gwkit.geometry.local_agreement import LocalAgreements
from gwkit.geometry.pair_agreement import Limits
from gwkit.matching.bending.surfaces import SurfacePair
from gwkit.matching.config import GrowthConfig
from gwkit.matching.descent import ScoredPlan, Support, descend_on_support
from gwkit.matching.features import feature_cost
from gwkit.numerics.arrays import Floats, Indices, Mask

_WELL_SUPPORTED = 0.85  # the quantile of the nodes' support that stands for a right pair's


class LocalPairs(NamedTuple):
    """One entry for each moving node, besides the plan.

    Attributes:
        goals: where on the fixed surface its mass goes.
        support: its pair's mean agreement with its neighbours' pairs.
        kept: whether the plan matches it.
    """

    plan: ScoredPlan
    partner: Indices
    goals: Floats
    support: Floats
    kept: Mask

    @property
    def level(self) -> float:
        return float(np.quantile(self.support, _WELL_SUPPORTED)) or 1.0


def solve_locally(surfaces: SurfacePair, cost: Floats, updates: int) -> LocalPairs | None:
    """Among each node's cheapest ones on the other shape. None if the method cannot move its mass on those."""
    if surfaces.transposed is None:
        return _from_moving(surfaces, cost, updates)
    theirs = _from_moving(surfaces.transposed, np.ascontiguousarray(cost.T), updates)
    return _for_moving_nodes(theirs, surfaces) if theirs and theirs.kept.any() else None


def _for_moving_nodes(theirs: LocalPairs, surfaces: SurfacePair) -> LocalPairs:
    """From pairs that the fixed nodes chose: each moving node takes the one whose goal is nearest to it."""
    gaps, partner = KDTree(theirs.goals[theirs.kept]).query(surfaces.moving[:, :3])
    partner = np.flatnonzero(theirs.kept)[partner]
    kept = gaps < surfaces.config.growth.tolerance * surfaces.spacing
    plan = theirs.plan
    plan = replace(plan, plan=csr_array(plan.plan.T), rows=plan.columns, columns=plan.rows)
    plan = replace(plan, partner=partner[plan.rows], kept=kept[plan.rows])
    return LocalPairs(
        plan, partner, surfaces.fixed[partner, :3].astype(np.float64), theirs.support[partner] * kept, kept
    )


def _from_moving(surfaces: SurfacePair, cost: Floats, updates: int) -> LocalPairs | None:
    config = surfaces.config.growth
    candidates, nodes = _cheapest(cost, config.candidates), np.arange(len(cost))
    ends = surfaces.fixed[candidates]
    if not surfaces.sided:
        ends[..., 3:] *= surfaces.sides(candidates)[..., None]
    # Round a thin limb normals turn fast, so the cosines of a pair's angles may differ by 1.
    limits, stretch = Limits(config.tolerance * surfaces.spacing, 1.0, 0.0), surfaces.config.anchors.tolerance.share
    agreements = LocalAgreements(surfaces.moving, ends, surfaces.neighbours, limits, stretch)
    own, theirs = (each.features for each in surfaces.described)
    fused = None if own is None or theirs is None else feature_cost(own[:, None], theirs[candidates])
    shares, support = _sharpened(agreements, candidates, fused, updates, config)
    best = shares.argmax(1)
    partner, support = candidates[nodes, best], support[nodes, best]
    # Mass that is shared between adjacent candidates belongs between them.
    close = shares * (np.linalg.norm(ends[..., :3] - surfaces.fixed[partner, None, :3], axis=2) < 2 * surfaces.spacing)
    goals = np.einsum("nk,nki->ni", close, ends[..., :3]) / close.sum(1, keepdims=True)

    least = config.least_support * float(np.quantile(support, _WELL_SUPPORTED))
    chosen = np.flatnonzero(
        (shares > surfaces.config.score.negligible) | (np.arange(config.candidates) == best[:, None])
    )
    start = (shares * (support >= least)[:, None]).ravel()[chosen].astype(np.float64)
    pairs = np.column_stack([chosen // config.candidates, candidates.ravel()[chosen]])
    points = surfaces.moving[:, :3], surfaces.fixed[:, :3]
    problem = Support(
        pairs,
        agreements.among(chosen),
        limits.distance**2,
        *points,
        surfaces.spacing**2,
        None if fused is None else fused.ravel()[chosen],
        config.room,
    )
    plan = descend_on_support(surfaces.pair.task, problem, start, least / max(start.sum(), 1))
    return None if plan is None else LocalPairs(plan, partner, goals.astype(np.float64), support, plan.kept)


def _sharpened(
    agreements: LocalAgreements, candidates: Indices, fused: Floats | None, updates: int, config: GrowthConfig
) -> tuple[Floats, Floats]:
    """Each candidate's share of its node's mass, and its support: the start for the descent.

    Frank-Wolfe from equal shares would commit to its first guess. These updates move mass to the candidates with
    most support, gently at first (graduated assignment, Gold and Rangarajan 1996).
    """
    shares = np.full(candidates.shape, 1 / candidates.shape[1], np.float32)
    alike = np.float32(1) if fused is None else np.exp(-fused).astype(np.float32)
    for power in np.linspace(1, config.sharpness, updates, dtype=np.float32):
        support = agreements.times(shares) * alike
        shares = (support / (support.max() or np.float32(1))) ** power + np.float32(1e-12)
        for _ in range(2):
            shares /= shares.sum(1, keepdims=True)
            shares /= np.maximum(np.bincount(candidates.ravel(), shares.ravel()) / config.room, 1)[candidates]
    return shares, agreements.times(shares)


@kernel
def _cheapest(cost: Floats, count: int) -> Indices:
    """The columns of each row's least entries."""
    found, least = np.zeros((len(cost), count), np.int64), np.empty(count, np.float32)
    for row in range(len(cost)):
        for rank in range(count):
            least[rank] = np.inf
        for column in range(cost.shape[1]):
            if cost[row, column] < least[count - 1]:
                rank = count - 1
                while rank > 0 and least[rank - 1] > cost[row, column]:
                    least[rank], found[row, rank], rank = least[rank - 1], found[row, rank - 1], rank - 1
                least[rank], found[row, rank] = cost[row, column], column
    return found
