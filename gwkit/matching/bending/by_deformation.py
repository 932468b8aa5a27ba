"""Carry every point of the moving shape along with its node, and take nearest vertices."""

import numpy as np
from scipy.spatial import KDTree

from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.deform.arap import Deformation, rotated
from gwkit.geometry.neighbours import nearest
from gwkit.geometry.sampled import SampledShape
from gwkit.geometry.transforms import reflection
from gwkit.matching.bending import by_distances
from gwkit.matching.bending.pair import BendingPair, is_open
from gwkit.matching.candidate import Partners
from gwkit.matching.config import Config
from gwkit.matching.descent import ScoredPlan
from gwkit.numerics.arrays import Floats, Indices, Mask


def partners(
    pair: BendingPair, plan: ScoredPlan, deformation: Deformation, closest: Indices, strain: Floats
) -> Partners:
    """`closest` and `strain` are those of the moving nodes after the deformation."""
    task, surface = pair.task, pair.moving.surface
    assert surface is not None
    moving, fixed = pair.hypothesis.in_order(task.source, task.target)
    bent = oriented_points(moving, pair.moving, pair.hypothesis.mirrored, deformation, pair.config)
    still = oriented_points(fixed, pair.fixed, False, None, pair.config)
    source, target = pair.hypothesis.in_order(bent, still)
    partner, node, on_other_limb = _nearest(pair, closest, source, target)
    gaps = np.linalg.norm(source[:, :3] - target[partner, :3], axis=1)
    kept = by_distances.kept_nodes(pair, plan)
    matched = kept[node] & ~on_other_limb & _is_close(pair, partner, gaps)
    strain = surface.smoothed(strain, 1)
    changes = surface.smoothed(strain + by_distances.distortion(pair, plan, closest), 3) / 2
    return Partners(partner, matched, by_distances.confidence(changes, pair.config)[node], strain[node], node)


def oriented_points(
    shape: CleanShape, sampled: SampledShape, mirrored: bool, bend: Deformation | None, config: Config
) -> Floats:
    """Each point's position and weighted normal, in the hypothesis's unit."""
    assert sampled.surface is not None
    flip = reflection(3) if mirrored else 1.0
    points, normals = shape.points / sampled.unit * flip, sampled.surface.normals[sampled.cell]
    if shape.faces is not None:
        own = shape.normals * flip
        normals = own if np.vdot(own, normals) >= 0 else -own
    if bend is not None:
        points = bend.carry(sampled.surface.points, points, sampled.cell)
        normals = rotated(normals, bend.rotations[sampled.cell])
    return np.column_stack([points, config.extension.normal_weight * normals])


def vertex_spacing(shape: CleanShape, sampled: SampledShape) -> Floats:
    """Around each of the shape's points, in the hypothesis's unit."""
    areas = (sampled.areas / np.bincount(sampled.cell))[sampled.cell]
    return np.sqrt(areas if shape.faces is None else np.maximum(areas, shape.areas / sampled.unit**2))


def _nearest(pair: BendingPair, closest: Indices, source: Floats, target: Floats) -> tuple[Indices, Indices, Mask]:
    """For each source point: its partner, the moving node of that pair, and whether it lies on another limb."""
    moving, fixed = pair.moving, pair.fixed
    partner = nearest(KDTree(target, balanced_tree=False), source)[1]
    if pair.hypothesis.swapped:
        node = moving.cell[partner]
        return (
            partner,
            node,
            (fixed.separation(closest[node], fixed.cell) > pair.config.extension.other_limb) & (not pair.whole),
        )
    # The fit says where each moving point belongs, so one that is nearer to another limb can be put right.
    belongs = closest[moving.cell]
    strayed = fixed.separation(belongs, fixed.cell[partner]) > pair.config.extension.other_limb
    return np.where(strayed, fixed.nodes[belongs], partner), moving.cell, np.zeros_like(strayed)


def _is_close(pair: BendingPair, partner: Indices, gaps: Floats) -> Mask:
    """The source points that lie neither far from the target nor beyond its boundary."""
    shape, target = pair.task.target, pair.moving if pair.hypothesis.swapped else pair.fixed
    assert target.surface is not None
    spacing = vertex_spacing(shape, target)[partner]
    may_end = pair.hypothesis.swapped or is_open(target, pair.config)
    beyond = (
        may_end
        & target.surface.boundary[target.cell[partner]]
        & (gaps > pair.config.extension.boundary_slack * spacing)
    )
    max_gap = (
        pair.config.extension.part_max_gap
        if pair.hypothesis.swapped and not pair.whole
        else pair.config.extension.max_gap
    )
    return ~beyond & (gaps <= spacing + max_gap)
