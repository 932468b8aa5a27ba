"""Tries the starts, cheapest first, and fits a transform to each plan that they lead to."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial

from gwkit.matching.candidate import best_of
from gwkit.matching.preparation import PreparedPair
from gwkit.matching.rigid import hypotheses
from gwkit.matching.rigid.fit import RigidCandidate, fit
from gwkit.matching.rigid.pair import RigidPair
from gwkit.matching.rigid.plans import Start, from_pairs, from_transform, from_transforms
from gwkit.matching.rigid.shortlist import Shortlist
from gwkit.matching.rigid.starts.anchors import by_anchors
from gwkit.matching.rigid.starts.congruent_triangles import by_triangles
from gwkit.matching.rigid.starts.descriptor_pairs import by_descriptors
from gwkit.matching.rigid.starts.features import by_features
from gwkit.matching.rigid.starts.landmarks import by_landmarks
from gwkit.matching.rigid.starts.other_face import on_other_face
from gwkit.matching.rigid.starts.point_pair_votes import by_votes
from gwkit.matching.rigid.starts.principal_axes import by_principal_axes
from gwkit.matching.rigid.starts.symmetry_breaking import by_left_overs


class RigidSearch:
    """In two stages, since the second is wasted on shapes that clearly bend."""

    def __init__(self, prepared: PreparedPair, tries_mirror: bool = True) -> None:
        self._fallbacks = [hypotheses.same_size, hypotheses.mirror_image] if tries_mirror else [hypotheses.same_size]
        self._prepared, self._likeliest = prepared, [*map(Shortlist, hypotheses.likeliest(prepared))]

    @cached_property
    def quick(self) -> list[RigidCandidate]:
        """From landmarks, the coarse grids, and the form of the wholes."""
        prepared, likeliest, found = self._prepared, self._likeliest, list[RigidCandidate]()
        same_size = [*map(Shortlist, hypotheses.same_size(prepared))] if len(prepared.task.landmarks) else []
        for each in (*likeliest, *same_size):
            found += fit(each, from_transforms(each.pair, by_landmarks(each.pair)))
        for each in likeliest:
            each.add(_first_starts(each.pair))
            found += fit(each, each.next_finalists(None if each.is_clear or not each.pair.scans else 1))
        if found and (best := best_of(found)).is_clear and not best.overlap.is_complete:
            return found + _variants(best)
        if not (found and (best := best_of(found)).is_convincing and not best.overlap.is_complete):
            found += _from_principal_axes(likeliest, found)
        if found and not ((best := best_of(found)).is_convincing and (best.pair.scans or best.overlap.is_complete)):
            for each in likeliest:
                found += fit(each, from_transforms(each.pair, by_anchors(each.pair)))
        if found:
            found += _variants(best_of(found))
        for others in self._fallbacks:
            if not (found and best_of(found).is_convincing):
                found += _from_principal_axes([*map(Shortlist, others(prepared))], found)
        return found

    @property
    def is_promising(self) -> bool:
        """Whether the second stage should come before any bending."""
        return bool(self._prepared.task.options.rigid or (self.quick and best_of(self.quick).is_convincing))

    @cached_property
    def thorough(self) -> list[RigidCandidate]:
        """The same; and unless one is clearly right, more from the finest grid, from votes and at another scale."""
        found = [*self.quick]
        for each in self._likeliest:
            if found and best_of(found).is_clear:
                break
            for starts in _further_starts(each):
                each.add(starts)
            found += fit(each, each.next_finalists())
        if not (found and best_of(found).is_clear):
            found += self.rescaled
        if found and (best := best_of(found)) not in self.quick:
            found += _variants(best)
        return found

    @cached_property
    def rescaled(self) -> list[RigidCandidate]:
        return [each for pair in hypotheses.other_scale(self._prepared) for each in _if_likely(Shortlist(pair))]


def _first_starts(pair: RigidPair) -> list[Start]:
    alike = (by_descriptors(pair, grid) for grid in (pair.scans.grids[1:] if pair.scans else []))
    return [start for proposal in (by_features(pair), by_triangles(pair), *alike) for start in from_pairs(proposal)]


def _further_starts(shortlist: Shortlist) -> Iterator[list[Start]]:
    pair = shortlist.pair
    if pair.scans and not shortlist.is_clear:
        yield from_pairs(by_descriptors(pair, pair.scans.finest))
    if not shortlist.is_clear:
        yield from_transforms(pair, by_votes(pair))


def _if_likely(shortlist: Shortlist) -> list[RigidCandidate]:
    """At a scale that was searched for, some piece of one shape always fits the other. So it must beat chance."""
    shortlist.add(_first_starts(shortlist.pair))
    return fit(shortlist, shortlist.next_finalists()) if shortlist.best_odds < 1 else []


def _variants(best: RigidCandidate) -> list[RigidCandidate]:
    """Transforms that the grids cannot tell from the best: on the other face of a wall, or by a near symmetry."""
    pair, found = best.pair, list[RigidCandidate]()
    if (moved := on_other_face(pair, best.transform)) is not None:
        found += fit(best.shortlist, [Start(each, partial(from_transform, pair, each)) for each in moved])
    if (best := best_of([best, *found])).overlap.is_complete and best.transform.shape == (4, 4):
        found += fit(best.shortlist, from_transforms(pair, by_left_overs(pair, best.transform)))
    return found


def _from_principal_axes(shortlists: Sequence[Shortlist], found: Sequence[RigidCandidate]) -> list[RigidCandidate]:
    """Until there is any candidate they are tried even for unlike shapes, so that there is always a transform."""
    return [
        candidate
        for each in shortlists
        if not found
        or hypotheses.have_same_proportions(
            each.pair.moving.covariance, each.pair.fixed.covariance, 3 * each.pair.config.hypotheses.same_proportions
        )
        for candidate in fit(each, from_transforms(each.pair, by_principal_axes(each.pair)))
    ]
