"""Carry every moving point along with its node and take nearest vertices, as far as the plan says there are any."""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import expit

from gwkit.geometry.deform.arap import Deformation
from gwkit.geometry.neighbours import nearest
from gwkit.matching.bending.by_deformation import oriented_points, vertex_spacing
from gwkit.matching.bending.grow import GrownPlan
from gwkit.matching.bending.surfaces import is_part
from gwkit.matching.candidate import Partners
from gwkit.numerics.arrays import Floats, Indices, Mask

_WIDE = 12  # rounds of smoothing, which average over about a limb's length
_LEAST_STRAIN = 0.02  # that sampling alone causes


def partners(plan: GrownPlan, deformation: Deformation, landmarks: Indices) -> tuple[Partners, str]:
    """The partners, whose nodes are the source's; and how the two shapes relate."""
    pair, arap = plan.pair, plan.surfaces.arap
    source, target = pair.hypothesis.in_order(*_in_one_space(plan, deformation))
    partner = nearest(KDTree(target, balanced_tree=False), source)[1]
    gaps = np.linalg.norm(source[:, :3] - target[partner, :3], axis=1)
    node = pair.moving.cell[partner] if pair.hypothesis.swapped else pair.moving.cell
    relation, strain = _relation(plan, deformation), arap.strain(plan.fit.deformation)[arap.nearest]
    matched = _matched(plan, relation, partner, gaps, _local_mean(plan, plan.fit.trusted)[node])
    source_nodes = pair.hypothesis.in_order(pair.moving, pair.fixed)[0].cell
    return Partners(partner, matched, _chance(plan, strain, landmarks)[node], strain[node], source_nodes), relation


def _in_one_space(plan: GrownPlan, deformation: Deformation) -> tuple[Floats, Floats]:
    """All the moving and all the fixed points, with normals whose signs correspond."""
    pair, task = plan.pair, plan.pair.task
    moving, fixed, shapes = pair.moving, pair.fixed, pair.hypothesis.in_order(task.source, task.target)
    bent = oriented_points(shapes[0], moving, pair.hypothesis.mirrored, deformation, plan.config)
    still = oriented_points(shapes[1], fixed, False, None, plan.config)
    if not plan.surfaces.sided:
        closest = moving.nodes[KDTree(deformation.positions).query(still[fixed.nodes, :3])[1]]
        opposed = (bent[closest, 3:] * still[fixed.nodes, 3:]).sum(1) < 0
        still[opposed[fixed.cell], 3:] *= -1
    return bent, still


def _relation(plan: GrownPlan, deformation: Deformation) -> str:
    moving, fixed = plan.pair.moving, plan.pair.fixed
    assert fixed.surface is not None
    points, close = (
        (deformation.positions, fixed.surface.points),
        plan.config.extension.boundary_slack * plan.surfaces.spacing,
    )
    covered = [
        shape.areas @ (KDTree(theirs).query(own)[0] < close) / shape.area
        for shape, (own, theirs) in ((moving, points), (fixed, points[::-1]))
    ]
    return (
        "whole"
        if min(covered) > plan.config.hypotheses.complete
        else "part"
        if max(covered) > plan.config.hypotheses.complete
        else "overlap"
    )


def _matched(plan: GrownPlan, relation: str, partner: Indices, gaps: Floats, kept: Floats) -> Mask:
    """`kept` is the share of the nodes around each source point that the plan matches."""
    pair, task = plan.pair, plan.pair.task
    source, target = pair.hypothesis.in_order(pair.moving, pair.fixed)
    assert target.surface is not None
    spacing = vertex_spacing(task.target, target)[partner]
    if task.options.lam:
        return gaps <= spacing + task.options.lam
    target_is_part = is_part(target, task.target.faces is not None, plan.config)
    # A mesh or a single view holds no clutter, so all of it belongs on a whole, even where the fit leaves a gap.
    clean = task.source.faces is not None or (
        is_part(source, False, plan.config) and (task.source.new_index < 0).mean() < plan.config.extension.clean_view
    )
    if clean and pair.size_ratio < plan.config.hypotheses.same_area**-2 and (relation == "whole" or not target_is_part):
        return np.ones(len(gaps), dtype=bool)
    close = gaps <= spacing + plan.config.extension.part_max_gap * plan.surfaces.arap.size
    if not target_is_part:
        return close & (kept > 0)
    beyond = target.surface.boundary[target.cell[partner]] & (gaps > plan.config.extension.boundary_slack * spacing)
    return close & ~beyond & (kept > plan.config.extension.kept_share)


def _chance(plan: GrownPlan, strain: Floats, landmarks: Indices) -> Floats:
    """For each moving node, that its partner is right if there is no rival."""
    moving, (radius, pull) = plan.pair.moving, plan.config.assessment.landmark_log_odds
    assert moving.surface is not None
    support, strain = _local_mean(plan, plan.support * plan.fit.trusted), moving.surface.smoothed(strain, 3)
    terms = np.ones(len(support)), support, moving.surface.smoothed(support, _WIDE), np.log(strain + _LEAST_STRAIN)
    rows = moving.distances.high[moving.nearest_samples(moving.samples)[landmarks[:, 0]]]
    return expit(
        np.array(plan.config.assessment.log_odds) @ terms + pull * np.exp(-rows.min(0, initial=np.inf) / radius)
    )


def _local_mean(plan: GrownPlan, values: Floats | Mask) -> Floats:
    """Around every moving node, of values on those that had candidates."""
    surface = plan.pair.moving.surface
    assert surface is not None
    padded, known = np.zeros((2, len(surface.points)))
    padded[: len(values)], known[: len(values)] = values, 1
    return surface.smoothed(padded, 1) / np.maximum(surface.smoothed(known, 1), 1e-9)
