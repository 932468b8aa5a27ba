"""Tries the starts, cheapest first, and fits a transform to each plan that they lead to."""

from collections.abc import Sequence

from gwkit.matching.candidate import best_of
from gwkit.matching.preparation import PreparedPair
from gwkit.matching.rigid import hypotheses
from gwkit.matching.rigid.fit import RigidCandidate, fit
from gwkit.matching.rigid.pair import RigidPair
from gwkit.matching.rigid.plans import from_pairs, from_transform, verified
from gwkit.matching.rigid.starts.anchors import by_anchors
from gwkit.matching.rigid.starts.congruent_triangles import by_triangles
from gwkit.matching.rigid.starts.descriptor_pairs import by_descriptors
from gwkit.matching.rigid.starts.features import by_features
from gwkit.matching.rigid.starts.landmarks import by_landmarks
from gwkit.matching.rigid.starts.other_face import on_other_face
from gwkit.matching.rigid.starts.point_pair_votes import by_votes
from gwkit.matching.rigid.starts.principal_axes import by_principal_axes
from gwkit.matching.rigid.starts.symmetry_breaking import by_left_overs
from gwkit.numerics.arrays import Floats


def search(prepared: PreparedPair) -> list[RigidCandidate]:
    likeliest, found = hypotheses.likeliest(prepared), list[RigidCandidate]()
    for pair in (*likeliest, *hypotheses.same_size(prepared)) if len(prepared.task.landmarks) else ():
        found += _from_transforms(pair, by_landmarks(pair))
    for pair in likeliest:
        for proposal in filter(None, (by_features(pair), by_descriptors(pair) or by_triangles(pair))):
            found += fit(pair, from_pairs(proposal))
    if not (found and (best := best_of(found)).is_convincing and not best.overlap.is_complete):
        found += _from_principal_axes(likeliest, found)
    if found and not _is_borne_out(best_of(found)):
        for pair in likeliest:
            found += _from_transforms(pair, by_votes(pair) if pair.scans else by_anchors(pair))
    if found and (moved := on_other_face((best := best_of(found)).pair, best.transform)) is not None:
        found += fit(best.pair, [from_transform(best.pair, transform) for transform in moved])
    if found and (best := best_of(found)).overlap.is_complete and best.transform.shape == (4, 4):
        found += _from_transforms(best.pair, by_left_overs(best.pair, best.transform))
    for others in hypotheses.same_size, hypotheses.mirror_image:
        if not (found and best_of(found).is_convincing):
            found += _from_principal_axes(others(prepared), found)
    return found


def _from_transforms(pair: RigidPair, transforms: Floats | None) -> list[RigidCandidate]:
    if transforms is None:
        return []
    return fit(pair, [from_transform(pair, transform) for transform in verified(pair, transforms)[0]])


def _from_principal_axes(pairs: Sequence[RigidPair], found: Sequence[RigidCandidate]) -> list[RigidCandidate]:
    """Until there is any candidate they are tried even for unlike shapes, so that there is always a transform."""
    return [
        candidate
        for pair in pairs
        if not found
        or hypotheses.have_same_proportions(
            pair.moving.covariance, pair.fixed.covariance, 3 * pair.config.hypotheses.same_proportions
        )
        for candidate in _from_transforms(pair, by_principal_axes(pair))
    ]


def _is_borne_out(best: RigidCandidate) -> bool:
    if best.pair.scans is None:
        return best.overlap.is_complete and best.is_convincing
    return bool(best.pair.scans.pairs_borne_out(best.transform[None]) > best.config.scans.ample_pairs)
