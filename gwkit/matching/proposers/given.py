"""The proposers that need no search: from where the files lie, and from partners that came with them."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from gwkit import threads
from gwkit.geometry.size import size_from_points
from gwkit.geometry.sliding import slid_towards
from gwkit.geometry.transforms import apply, padded, robust_kabsch
from gwkit.matching.candidate import Candidate, all_refined
from gwkit.matching.hypothesis import Hypothesis
from gwkit.matching.nonrigid import seeds
from gwkit.matching.nonrigid.elastic import grown_from
from gwkit.matching.nonrigid.fit import SurfaceCandidate
from gwkit.matching.nonrigid.grow import one_round
from gwkit.matching.nonrigid.numbered import by_numbering
from gwkit.matching.nonrigid.pair import NonRigidPair
from gwkit.matching.nonrigid.surfaces import can_grow, for_growth
from gwkit.matching.nonrigid.trust import pulls_to
from gwkit.matching.preparation import PreparedPair
from gwkit.matching.proposers import rigid_scales
from gwkit.matching.proposers.nonrigid import fitted_to, surfaces_under
from gwkit.matching.proposers.nonrigid_scales import tiers
from gwkit.matching.rigid.fit import RigidCandidate
from gwkit.matching.rigid.pair import RigidPair
from gwkit.matching.search import Search
from gwkit.numerics.arrays import Floats, Indices
from gwkit.numerics.trees import PointTree
from gwkit.solvers.anchors import Anchors

_SAMPLE = 3000  # points of a shape, which show where it lies


def rigid_from_placement(search: Search) -> list[Candidate]:
    prepared, placement = search.prepared, search.prepared.task.placement
    if placement is None or not rigid_scales.may_be_rigid(prepared):
        return []
    pair = rigid_scales.as_placed(prepared)
    start = pair.from_source(placement @ np.linalg.inv(pair.before))[None]
    if scans := pair.scans:  # the coarsest grid reaches furthest, but may drag a small overlap away
        found = [scans.refined(start, after) for after in (None, *scans.grids[:0:-1])]
    else:
        found = [start, _drawn_in(pair, start)]
    return _staying(RigidCandidate.rough(pair, each) for each in np.concatenate(found))


def rigid_from_partners(search: Search) -> list[Candidate]:
    prepared, task = search.prepared, search.prepared.task
    if (partners := task.given_partners) is None:
        return []
    rows = np.flatnonzero(partners >= 0)
    rows = rows[:: 1 + len(rows) // _SAMPLE]
    source = padded(task.source.points[rows], task.dimension)
    target = padded(task.target.points[partners[rows]], task.dimension)

    def fitted(pair: RigidPair) -> RigidCandidate:
        moving, fixed = pair.hypothesis.in_order(apply(pair.before, source), target)
        return RigidCandidate.rough(pair, robust_kabsch(moving, fixed, pair.rescale))

    return all_refined(map(fitted, (*rigid_scales.likeliest(prepared), *rigid_scales.same_size(prepared))))


def bent_from_placement(search: Search) -> list[Candidate]:
    """The discrepancy starts from each sample's closest point."""
    task, pair = search.prepared.inliers, search.once(NonRigidPair.of, _in_place(search))
    assert task.placement is not None
    source, target = (padded(shape.points, task.dimension) for shape in (task.source, task.target))
    moving, fixed = pair.hypothesis.in_order(apply(task.placement, source), target)
    samples = pair.moving.nodes[: task.samples]
    return _staying(_from_anchors(search, pair, samples, PointTree(fixed).query(moving[samples])[1]))


def grown_from_placement(search: Search) -> list[Candidate]:
    """Closest points mislead where the shapes overlap only in part. Between two whole meshes, anchors do as well."""
    task, surfaces = search.prepared.task, surfaces_under(search, _in_place(search))
    if (placement := task.placement) is None or not (surfaces and can_grow(surfaces.pair)):
        return []
    if task.meshes and surfaces.pair.whole and not (surfaces.pair.both_open or task.prior.insists):
        return []
    surfaces = for_growth(surfaces)
    grown = threads.spread(partial(grown_from, surfaces), seeds.from_placement(surfaces, placement))
    return _staying(each for found in grown for each in found)


def laid_from_placement(search: Search) -> list[Candidate]:
    """For shapes that have no form in common. Growth would slide them about in search of one."""
    surfaces, placement = surfaces_under(search, _in_place(search)), search.prepared.task.placement
    if placement is None or not (surfaces and can_grow(surfaces.pair)):
        return []
    fit = seeds.laid_on(surfaces, placement)
    if (found := one_round(surfaces, fit)) is None:
        return []
    laid = surfaces.graph.carried(fit.deformation)
    pairs = pulls_to(surfaces, laid.positions[: len(fit.trusted)], fit.trusted)
    return [SurfaceCandidate(surfaces.pair, found.plan, surfaces, laid, pairs, is_final=True)]


def slid_to_placement(search: Search) -> list[Candidate]:
    """Along a tube or a plane the best transform has drifted, or was found anywhere."""
    best, placement = search.of_kind(RigidCandidate)[0], search.prepared.task.placement
    pair = best.pair
    if placement is None or not pair.are_scans or pair.rescale:
        return []
    start = pair.from_source(placement @ np.linalg.inv(pair.before))
    slid = slid_towards(start, best.transform, pair.moving, pair.fixed, pair.tolerance + 2 * pair.fixed.spacing)
    return [] if slid is None else [RigidCandidate(pair, slid)]


def bent_from_partners(search: Search) -> list[Candidate]:
    """Two meshes with the same faces keep their numbering as it is. An earlier match is only a start."""
    task = search.prepared.inliers
    if (partners := task.given_partners) is None:
        return []
    source, target = search.prepared.sampled
    scale, found = task.options.scale or (target.area / source.area) ** 0.5, list[Candidate]()
    for mirrored in rigid_scales.allowed_mirrors(search.prepared)[: 1 + (source.gradients is not None)]:
        hypothesis, rows = Hypothesis(scale, mirrored), np.flatnonzero(partners >= 0)
        pair, surfaces = search.once(NonRigidPair.of, hypothesis), surfaces_under(search, hypothesis)
        if surfaces and can_grow(pair) and not task.prior.insists:
            found += by_numbering(surfaces)
        else:
            found += _from_anchors(search, pair, rows, partners[rows])
    return found


def shapes_touch(prepared: PreparedPair) -> bool:
    """Whether, as they lie, a point of the smaller one is near enough to say anything about the larger."""
    task = prepared.task
    assert task.placement is not None
    source, target = (
        padded(shape.points[task.rng().permutation(len(shape.points))[:_SAMPLE]], task.dimension)
        for shape in (task.source, task.target)
    )
    smaller, larger = sorted([apply(task.placement, source), target], key=size_from_points)
    reach = task.config.rigid.far * size_from_points(smaller)
    return bool(np.isfinite(PointTree(larger).query(smaller, distance_upper_bound=reach)[0]).any())


def _staying(found: Iterable[Candidate]) -> list[Candidate]:
    """One that has wandered off is only a guess, and might end the search before it has met a rival."""
    return [each for each in found if each.task.prior.insists or each.coincidence < each.config.search.staying]


def _in_place(search: Search) -> Hypothesis:
    likeliest, mirrored = search.once(tiers).likeliest, search.prepared.task.prior.mirrored
    return next((each for each in likeliest if each.mirrored == mirrored), likeliest[0])


def _drawn_in(pair: RigidPair, transforms: Floats) -> Floats:
    """By ICP, from as far as a point says anything."""
    far, steps = pair.config.rigid.far * pair.size, pair.config.rigid.icp_steps
    for first, last in (pair.size, far), (far, pair.tolerance):
        transforms = pair.icp(transforms, pair.moving.nodes, first, last, rescale=False, more_steps=steps)
    return transforms


def _from_anchors(search: Search, pair: NonRigidPair, moving: Indices, fixed: Indices) -> list[Candidate]:
    """From pairs of the two shapes' points, of which those at the first samples become anchors."""
    ends = (pair.moving, moving), (pair.fixed, fixed)
    own, theirs = (shape.nearest_samples(shape.samples)[shape.cell[points]] for shape, points in ends)
    chosen = np.unique(own, return_index=True)[1][: search.config.descent.samples]
    return fitted_to(search, pair, [Anchors(own[chosen], theirs[chosen], search.config.anchors.tolerance)])
