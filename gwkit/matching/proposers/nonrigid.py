"""The proposers of matches that bend: from anchors at several scales, from patches, and by form."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from gwkit import threads
from gwkit.matching.candidate import Candidate
from gwkit.matching.hypothesis import Hypothesis
from gwkit.matching.nonrigid import seeds
from gwkit.matching.nonrigid.candidate import NonRigidCandidate
from gwkit.matching.nonrigid.distances import DistanceCandidate
from gwkit.matching.nonrigid.elastic import fit_elastically, grown_from
from gwkit.matching.nonrigid.pair import NonRigidPair
from gwkit.matching.nonrigid.plans import geodesic_plans
from gwkit.matching.nonrigid.surfaces import SurfacePair, for_growth, surface_pair
from gwkit.matching.nonrigid.volume import fit_smoothly, is_volume
from gwkit.matching.preparation import PreparedPair
from gwkit.matching.proposers.anchors import RankedAnchors, placements
from gwkit.matching.proposers.forms import by_form
from gwkit.matching.proposers.nonrigid_scales import tiers
from gwkit.matching.rigid.fit import RigidCandidate
from gwkit.matching.search import Search
from gwkit.solvers.anchors import Anchors


def usual_scales(search: Search) -> list[Candidate]:
    scales = search.once(tiers)
    return [
        *by_anchors(search, scales.likeliest, (1, 2)),
        *by_anchors(search, scales.alternative, (1, 2), if_better=True),
    ]


def other_individuals(search: Search) -> list[Candidate]:
    return by_anchors(search, search.once(tiers).individuals, (1,), if_better=True)


def unlikely_scales(search: Search) -> list[Candidate]:
    return by_anchors(search, search.once(tiers).unlikely, (1,))


def patches(search: Search) -> list[Candidate]:
    """Grown from the patch that looks most alike, and from the best transform. Neither needs geodesics."""
    if not (first_fits := search.of_kind(NonRigidCandidate, rough=True)):
        return []
    if not (surfaces := surfaces_under(search, replace(first_fits[0].pair.hypothesis, mirrored=False))):
        return []
    surfaces = for_growth(surfaces)
    transform = next((each.between_shapes for each in search.of_kind(RigidCandidate)), None)
    grown = threads.spread(partial(grown_from, surfaces), seeds.local_starts(surfaces, transform))
    return [each for found in grown for each in found]


def forms(search: Search) -> list[Candidate]:
    """Two wholes by their form in space. In a soup of pieces that pass through each other, geodesics mean little."""
    source, target = search.prepared.sampled
    hypothesis = Hypothesis((target.area / source.area) ** 0.5)
    if not search.prepared.task.meshes or search.prepared.task.has_own_parameters or search.prepared.task.options.scale:
        return []
    if not (surfaces := surfaces_under(search, hypothesis)):
        return []
    starts = [seeds.from_positions(surfaces, each) for each in by_form(surfaces)]
    return [each for found in threads.spread(partial(grown_from, surfaces), starts) for each in found]


def by_anchors(
    search: Search, tried: Sequence[Hypothesis], beams: Sequence[int], if_better: bool = False
) -> list[Candidate]:
    """Only the best placements get a descent and a fit: the best of these, or of these and the earlier ones."""
    earlier = search.once(_fitted_anchors)
    beams_to_run = [
        (search.once(NonRigidPair.of, each), surfaces_under(search, each), beam) for each in tried for beam in beams
    ]
    found = [each for beam in threads.spread(lambda beam: placements(*beam), beams_to_run) for each in beam]
    found = [each for each in found if not any(map(each.repeats, earlier))] + earlier * if_better
    chosen = [each for each in _best_anchors(search, found) if not any(each is other for other in earlier)]
    earlier += chosen
    starts = {each.pair: [other.start for other in chosen if other.pair is each.pair] for each in chosen}
    return [fit for pair in starts for fit in fitted_to(search, pair, starts[pair])]


def fitted_to(search: Search, pair: NonRigidPair, starts: Sequence[Anchors]) -> list[Candidate]:
    plans = geodesic_plans(pair, starts)
    if surfaces := surfaces_under(search, pair.hypothesis):
        return [*fit_elastically(surfaces, plans)]
    return [*fit_smoothly(pair, plans)] if is_volume(pair) else [DistanceCandidate(pair, each) for each in plans]


def _best_anchors(search: Search, found: Sequence[RankedAnchors]) -> list[RankedAnchors]:
    """Each hand has its own, since on a symmetric body the mirror images would take half of the places."""
    chosen: list[RankedAnchors] = []
    for each in sorted(found, key=lambda each: (each.pair.hypothesis.mirrored, -each.merit)):
        mirrored = each.pair.hypothesis.mirrored
        most = search.config.descent.finalists // (1 + (mirrored and not search.prepared.task.options.allow_mirror))
        of_its_hand = [other for other in chosen if other.pair.hypothesis.mirrored == mirrored]
        has_room = len(of_its_hand) < most or surfaces_under(search, each.pair.hypothesis) is None
        if has_room and not any(map(each.repeats, of_its_hand)):
            chosen.append(each)
    return chosen


def surfaces_under(search: Search, hypothesis: Hypothesis) -> SurfacePair | None:
    return search.once(_described, search.once(NonRigidPair.of, hypothesis))


def _described(_: PreparedPair, pair: NonRigidPair) -> SurfacePair | None:
    return surface_pair(pair)


def _fitted_anchors(_: PreparedPair) -> list[RankedAnchors]:
    """One list for each search, which `by_anchors` fills."""
    return []
