"""The proposers of transforms: each runs one way of guessing under the hypotheses that it suits."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from gwkit.geometry.transforms import apply, robust_kabsch
from gwkit.matching.candidate import Candidate, all_refined
from gwkit.matching.proposers import rigid_scales
from gwkit.matching.proposers.congruent_triangles import by_triangles
from gwkit.matching.proposers.correlation import by_correlation
from gwkit.matching.proposers.features import by_features
from gwkit.matching.proposers.other_face import on_other_face
from gwkit.matching.proposers.point_pair_votes import by_votes
from gwkit.matching.proposers.principal_axes import by_principal_axes
from gwkit.matching.proposers.probed_points import by_anchors
from gwkit.matching.proposers.screening import from_pairs, from_transforms
from gwkit.matching.proposers.symmetry_breaking import by_left_overs
from gwkit.matching.proposers.voted_scale import at_voted_scale
from gwkit.matching.rigid.fit import RigidCandidate
from gwkit.matching.rigid.grid_pair import GridPair
from gwkit.matching.rigid.pair import RigidPair
from gwkit.matching.rigid.plans import PutativePairs
from gwkit.matching.search import Search
from gwkit.numerics.arrays import Floats

_SAME = 0.5  # finest cubes between two transforms that would have the same evidence
_COARSE, _FINEST = slice(1, None), slice(1)  # of the grids


def landmarks(search: Search) -> list[Candidate]:
    prepared = search.prepared
    if len(prepared.task.landmarks) < prepared.task.source.points.shape[1]:
        return []
    pairs = *rigid_scales.likeliest(prepared), *rigid_scales.same_size(prepared)
    return all_refined(each for pair in pairs for each in from_transforms(pair, by_landmarks(pair)))


def features(search: Search) -> list[Candidate]:
    return _new(search, (from_pairs(by_features(pair)) for pair in _likeliest(search)))


def triangles(search: Search) -> list[Candidate]:
    return _new(search, (from_pairs(by_triangles(pair)) for pair in _likeliest(search)))


def coarse_descriptors(search: Search) -> list[Candidate]:
    return _new(search, map(partial(_by_descriptors, _COARSE), _likeliest(search)))


def fine_descriptors(search: Search) -> list[Candidate]:
    return _new(search, map(partial(_by_descriptors, _FINEST), _likeliest(search)))


def point_pair_votes(search: Search) -> list[Candidate]:
    return _new(search, (from_transforms(pair, by_votes(pair)) for pair in _likeliest(search)))


def voted_scale(search: Search) -> list[Candidate]:
    return _new(search, map(partial(_by_descriptors, _COARSE), at_voted_scale(search.prepared)))


def probed_points(search: Search) -> list[Candidate]:
    return all_refined(each for pair in _likeliest(search) for each in from_transforms(pair, by_anchors(pair)))


def correlation(search: Search) -> list[Candidate]:
    return all_refined(each for pair in _likeliest(search) for each in from_transforms(pair, by_correlation(pair)))


def principal_axes(search: Search) -> list[Candidate]:
    """Until there is any candidate they are tried even for unlike shapes, so that there is always a transform."""
    pairs = [pair for pair in _likeliest(search) if _could_be_wholes(pair) or not search.candidates]
    return all_refined(each for pair in pairs for each in from_transforms(pair, by_principal_axes(pair)))


def same_size(search: Search) -> list[Candidate]:
    return _as_wholes(rigid_scales.same_size(search.prepared))


def mirror_image(search: Search) -> list[Candidate]:
    return _as_wholes(rigid_scales.mirror_image(search.prepared))


def other_face(search: Search) -> list[Candidate]:
    """Of a thin wall, which the grids cannot tell from the one that the best transform is on."""
    best = search.of_kind(RigidCandidate)[0]
    return all_refined(RigidCandidate.rough(best.pair, each) for each in on_other_face(best.pair, best.transform))


def near_symmetry(search: Search) -> list[Candidate]:
    best = search.of_kind(RigidCandidate)[0]
    if not (best.overlap.is_complete and best.transform.shape == (4, 4)):
        return []
    return all_refined(from_transforms(best.pair, by_left_overs(best.pair, best.transform)))


def _likeliest(search: Search) -> list[RigidPair]:
    return rigid_scales.likeliest(search.prepared)


def by_landmarks(pair: RigidPair) -> Floats:
    return robust_kabsch(pair.landmarks[0], pair.landmarks[1][None], pair.rescale)


def descriptor_pairs(pair: RigidPair, grid: GridPair) -> PutativePairs | None:
    pairs = grid.candidates.pairs
    return PutativePairs(pair, pairs, grid.agreements(), grid.tolerance, grid) if len(pairs) else None


def _by_descriptors(levels: slice, pair: RigidPair) -> list[RigidCandidate]:
    grids = pair.scans.grids[levels] if pair.scans else []
    return [each for grid in grids for each in from_pairs(descriptor_pairs(pair, grid))]


def _could_be_wholes(pair: RigidPair) -> bool:
    tolerance = 3 * pair.config.hypotheses.same_proportions  # scans are uneven
    return rigid_scales.have_same_proportions(pair.moving.covariance, pair.fixed.covariance, tolerance)


def _as_wholes(pairs: Iterable[RigidPair]) -> list[Candidate]:
    """The hypothesis is that each shape covers the other, so nothing less is worth a fit or a measurement."""

    def nearly_covers(rough: RigidCandidate) -> bool:
        pair = rough.pair
        gaps = pair.fixed.tree.query(apply(rough.transform, pair.moving.node_points))[0]
        return bool(np.mean(gaps <= pair.tolerance + pair.fixed.spacing) > pair.config.hypotheses.complete**3)

    found = (
        each for pair in filter(_could_be_wholes, pairs) for each in from_transforms(pair, by_principal_axes(pair))
    )
    fitted = all_refined(each for each in found if nearly_covers(each))
    return [each for each in fitted if isinstance(each, RigidCandidate) and each.overlap.is_complete]


def _new(search: Search, proposed: Iterable[list[RigidCandidate]]) -> list[Candidate]:
    """Without those that repeat an earlier one. They stay rough if there are grids to measure them on."""
    known, new = search.of_kind(RigidCandidate, rough=True), list[RigidCandidate]()
    for each in (each for found in proposed for each in found):
        pair = each.pair
        gaps = (pair.gap(each.transform, other.transform) for other in (*known, *new) if other.pair is pair)
        if not pair.scans or min(gaps, default=np.inf) > _SAME * pair.scans.finest.width / pair.size:
            new.append(each)
    return [*(each for each in new if each.pair.scans), *all_refined(each for each in new if not each.pair.scans)]
