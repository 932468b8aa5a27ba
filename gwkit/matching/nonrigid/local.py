"""The discrepancy with a local loss: only neighbours are compared, by straight distance and the angles of normals.

It needs no geodesics on the fixed shape, so merged limbs and clutter that touches do it little harm.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gwkit.compiled import kernel
from gwkit.geometry.local_agreement import LocalAgreements
from gwkit.geometry.pair_agreement import Limits
from gwkit.matching.descent import SolvedPlan
from gwkit.matching.features import feature_cost
from gwkit.matching.nonrigid.local_plan import WELL_SUPPORTED, LocalProblem
from gwkit.matching.nonrigid.surfaces import SurfacePair
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.numerics.trees import PointTree
from gwkit.problems.losses import SQUARE


class LocalPairs(NamedTuple):
    """One entry for each moving node, besides the plan.

    Attributes:
        goals: where on the fixed surface its mass goes.
        support: its pair's mean agreement with its neighbours' pairs.
        kept: whether the plan matches it.
    """

    plan: SolvedPlan
    partner: Indices
    goals: Floats
    support: Floats
    kept: Mask

    @property
    def level(self) -> float:
        return float(np.quantile(self.support, WELL_SUPPORTED)) or 1.0


def solve_locally(surfaces: SurfacePair, cost: Floats, updates: int) -> LocalPairs | None:
    """Among each node's cheapest ones on the other shape. None if the plan keeps no node."""
    if surfaces.transposed is None:
        return _from_moving(surfaces, cost, updates)
    theirs = _from_moving(surfaces.transposed, np.ascontiguousarray(cost.T), updates)
    return _for_moving_nodes(theirs, surfaces) if theirs and theirs.kept.any() else None


def _for_moving_nodes(theirs: LocalPairs, surfaces: SurfacePair) -> LocalPairs:
    """From pairs that the fixed nodes chose: each moving node takes the one whose goal is nearest to it."""
    gaps, partner = PointTree(theirs.goals[theirs.kept]).query(surfaces.moving[:, :3])
    partner = np.flatnonzero(theirs.kept)[partner]
    kept = gaps < surfaces.config.growth.tolerance * surfaces.spacing
    plan = theirs.plan
    plan = replace(plan, plan=csr_array(plan.plan.T), rows=plan.columns, columns=plan.rows)
    plan = replace(plan, partner=partner[plan.rows], kept=kept[plan.rows])
    return LocalPairs(
        plan, partner, surfaces.fixed[partner, :3].astype(np.float64), theirs.support[partner] * kept, kept
    )


def _from_moving(surfaces: SurfacePair, cost: Floats, updates: int) -> LocalPairs | None:
    problem = _among(surfaces, _cheapest(cost, surfaces.config.growth.candidates))
    plan, shares = problem.solved(updates)
    if not plan.kept.any():
        return None
    candidates, nodes = problem.candidates, np.arange(len(cost))
    supports = problem.agreements.times(shares.ravel()).reshape(shares.shape)
    best = np.where(plan.kept, shares.argmax(1), supports.argmax(1))
    partner, ends = candidates[nodes, best], surfaces.fixed[candidates, :3].astype(np.float64)
    # A plan sends a node to a node. Its place between that one and the next is where the plan's gradient is least.
    weights = (supports / np.maximum(supports.max(1, keepdims=True), 1e-12)) ** surfaces.config.growth.sharpness + 1e-12
    weights *= np.linalg.norm(ends - surfaces.fixed[partner, None, :3], axis=2) < 2 * surfaces.spacing
    goals = np.einsum("nk,nki->ni", weights, ends) / weights.sum(1, keepdims=True)
    return LocalPairs(plan, partner, goals, supports[nodes, best], plan.kept)


def _among(surfaces: SurfacePair, candidates: Indices) -> LocalProblem:
    config, descent, ends = surfaces.config.growth, surfaces.pair.descent, surfaces.fixed[candidates]
    if not surfaces.sided:
        ends[..., 3:] *= surfaces.sides(candidates)[..., None]
    lam, spacing = descent.task.options.lam, surfaces.spacing
    tolerance = spacing * (float(np.clip(lam / spacing, *config.tolerances)) if lam else config.tolerance)
    # Round a thin limb normals turn fast, so the cosines of a pair's angles may differ by 1.
    limits, stretch = Limits(tolerance, 1.0, 0.0), surfaces.config.anchors.tolerance.share
    agreements = LocalAgreements(surfaces.moving, ends, surfaces.neighbours, limits, stretch)
    cap = descent.loss_of(tolerance)
    if descent.method.loss != SQUARE or descent.task.options.power != 1:
        agreements.under_loss(lambda difference: descent.loss_of(difference * tolerance) / cap)
    own, theirs = (each.features for each in surfaces.described)
    fused = None if own is None or theirs is None else feature_cost(own[:, None], theirs[candidates])
    return LocalProblem(surfaces, candidates, agreements, cap, fused)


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
