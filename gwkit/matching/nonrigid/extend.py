"""Carry every moving point along with its node and take nearest vertices, as far as the plan says there are any."""

import numpy as np
from scipy.special import expit

from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.deform.arap import Deformation, rotated
from gwkit.geometry.deform.embedded import Pulls
from gwkit.geometry.neighbours import nearest
from gwkit.geometry.sampled import SampledShape
from gwkit.matching import model
from gwkit.matching.candidate import Partners
from gwkit.matching.evidence import LANDMARK_ERROR, Measurement
from gwkit.matching.nonrigid.coverage import coverages
from gwkit.matching.nonrigid.faults import Faults
from gwkit.matching.nonrigid.pair import NonRigidPair
from gwkit.matching.nonrigid.surfaces import SurfacePair, is_part
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.numerics.trees import PointTree

_FEW_STRAYS = 0.02  # share of a cloud that the outlier filter removes even where there is no clutter
_WIDE = 12  # rounds of smoothing, which average over about a limb's length


def partners(
    surfaces: SurfacePair, deformation: Deformation, pairs: Pulls, faults: Faults, log_odds: float
) -> tuple[Partners, str, float]:
    """The partners, whose nodes are the source's; how the shapes relate; and the share of a mesh that was missed."""
    pair, measurement = surfaces.pair, surfaces.compared(deformation)
    source, target = pair.hypothesis.in_order(*_in_one_space(surfaces, deformation))
    partner = nearest(PointTree(target), source)[1]
    gaps = np.linalg.norm(source[:, :3] - target[partner, :3], axis=1)
    node = pair.moving.cell[partner] if pair.hypothesis.swapped else pair.moving.cell
    relation = pair.config.hypotheses.relation(measurement.evidence.overlap)
    kept = pair.local_mean(pairs.weights > 0)
    own, theirs = pair.hypothesis.in_order(*coverages(pair, deformation.positions))
    matched = _matched(pair, relation, partner, gaps, kept[node], own.lost)
    strain = pair.surfaces[0].smoothed(pair.surfaces[0].arap.strain(deformation), 1)
    chance = _chance(pair, deformation, local_evidence(pair, measurement, faults), log_odds)
    missed = float(np.mean(theirs.uncovered & ~theirs.lost)) * (pair.task.meshes and not pair.both_open)
    source_nodes = pair.sides[0].cell
    return Partners(partner, matched, chance[node], strain[node], source_nodes), relation, missed


def _in_one_space(surfaces: SurfacePair, deformation: Deformation) -> tuple[Floats, Floats]:
    """All the moving and all the fixed points, with normals whose signs correspond."""
    pair, task = surfaces.pair, surfaces.pair.task
    moving, fixed, shapes = pair.moving, pair.fixed, pair.hypothesis.in_order(task.source, task.target)
    flips = pair.hypothesis.in_order(pair.hypothesis.flip(3), np.ones(3))
    points, normals = _oriented(shapes[0], moving, flips[0])
    points, rotations = deformation.carried(pair.surfaces[0].points, points, moving.cell)
    normals, (others, other_normals) = rotated(normals, rotations), _oriented(shapes[1], fixed, flips[1])
    if not surfaces.sided:
        closest = moving.nodes[PointTree(deformation.positions).query(others[fixed.nodes])[1]]
        opposed = (normals[closest] * other_normals[fixed.nodes]).sum(1) < 0
        other_normals = np.where(opposed[fixed.cell, None], -other_normals, other_normals)
    weight = surfaces.spacing / 2  # the fit is close by now, so normals need only tell two faces of a wall apart
    return np.hstack([points, weight * normals]), np.hstack([others, weight * other_normals])


def _oriented(shape: CleanShape, sampled: SampledShape, flip: Floats) -> tuple[Floats, Floats]:
    """Each point's position in the pair's unit, and its normal."""
    assert sampled.surface is not None
    normals = sampled.surface.normals[sampled.cell] if shape.faces is None else shape.normals * flip
    return shape.points / sampled.unit * flip, normals


def _vertex_spacing(shape: CleanShape, sampled: SampledShape) -> Floats:
    areas = (sampled.areas / np.bincount(sampled.cell))[sampled.cell]
    return np.sqrt(areas if shape.faces is None else np.maximum(areas, shape.areas / sampled.unit**2))


def _matched(pair: NonRigidPair, relation: str, partner: Indices, gaps: Floats, kept: Floats, lost: Mask) -> Mask:
    """`kept` is the share of the nodes around each source point that the plan matches."""
    task, config = pair.task, pair.config
    source, target = pair.sides
    assert target.surface is not None
    spacing = _vertex_spacing(task.target, target)[partner]
    if task.options.lam:
        return gaps <= spacing + task.options.lam
    target_is_part = is_part(target, task.target.faces is not None, config)
    # A mesh or a single view holds no clutter, so all of it belongs on a whole, even where the fit leaves a gap.
    clean = task.source.faces is not None or (
        is_part(source, False, config) and (task.source.new_index < 0).mean() < _FEW_STRAYS
    )

    if clean and task.target.faces is not None and (relation == "whole" or not pair.both_open):
        assert source.surface is not None
        # Two specimens are seldom trimmed along quite the same line.
        at_own_rim = source.surface.smoothed(source.surface.boundary.astype(float), 1)[source.cell] > 0
        beyond = (task.target.boundary_loops[partner] >= 0) & (gaps > spacing + pair.radius * at_own_rim)
        return ~beyond & ~(lost[source.cell] & (gaps > spacing))
    if clean and pair.size_ratio < 1 / config.hypotheses.complete and (relation == "whole" or not target_is_part):
        return np.ones(len(gaps), dtype=bool)
    close = gaps <= spacing + config.extension.fit_error * pair.moving.area**0.5
    if not target_is_part:
        return close & (kept > 0)
    beyond = target.surface.boundary[target.cell[partner]] & (gaps > config.extension.slack * spacing)
    return close & ~beyond & (kept > config.extension.kept_share)


def local_evidence(pair: NonRigidPair, measurement: Measurement, faults: Faults) -> Floats:
    """Around each moving node: the mean logarithm of the partners' reciprocal rank, and the share that is doubled."""
    ranks = pair.surfaces[0].smoothed(model.floored_log(pair.local_mean(measurement.reciprocal_ranks)), _WIDE)
    doubled = faults.coarse.smoothed(faults.doubled.astype(float), 2)
    return np.array([ranks, doubled[pair.moving.nearest_samples(len(doubled))]])


def _chance(pair: NonRigidPair, deformation: Deformation, local: Floats, log_odds: float) -> Floats:
    """For each moving node, that its partner is right if there is no rival. A landmark vouches for what is near."""
    moving, pins = pair.moving, pair.pins_near(deformation.positions)
    rows = moving.distances.high[moving.nearest_samples(moving.samples)[pins.points[pins.weights > 0]]]
    wrong = expit(-model.partner_log_odds(local, log_odds))
    return 1 + wrong * np.expm1(-rows.min(0, initial=np.inf) / (2 * LANDMARK_ERROR))
