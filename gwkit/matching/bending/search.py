"""Places anchors, fits a surface along each plan, and grows the best fits; more widely while none convinces."""

from collections.abc import Callable, Sequence
from functools import cache

from gwkit.matching.bending import hypotheses
from gwkit.matching.bending.anchors import anchor_starts
from gwkit.matching.bending.distances import fit_by_distances
from gwkit.matching.bending.elastic import fit_elastically
from gwkit.matching.bending.grow import grown
from gwkit.matching.bending.grown import grown_candidate
from gwkit.matching.bending.pair import BendingPair
from gwkit.matching.bending.plans import geodesic_plans
from gwkit.matching.bending.seeds import contenders, local_starts, start_from
from gwkit.matching.bending.surfaces import SurfacePair, for_growth, surface_pair
from gwkit.matching.candidate import Candidate, best_of
from gwkit.matching.preparation import PreparedPair
from gwkit.numerics.arrays import Floats

_FIRST_GROWN = 2  # elastic candidates: a match and its rival, such as front for back


def search(prepared: PreparedPair, transform: Floats | None) -> list[Candidate]:
    """`transform` is the best that the rigid search found, from the cleaned source to the target."""
    fits, growths, used = list[Candidate](), list[Candidate](), list[Candidate]()
    config, described = prepared.config.score, cache(surface_pair)
    growing = cache(lambda pair: (surfaces := described(pair)) and for_growth(surfaces))

    def grow(count: int) -> None:
        chosen = [each for each in contenders(fits, count) if each not in used]
        used.extend(chosen)
        for pair in dict.fromkeys(each.pair for each in chosen):
            if surfaces := growing(pair):
                starts = [start_from(surfaces, each) for each in chosen if each.pair is pair]
                growths.extend(map(grown_candidate, grown(surfaces, starts)))

    def below(score: float) -> bool:
        return best_of(growths or fits).score < score

    fits += from_anchors(hypotheses.likeliest(prepared), fits, False, described)
    if below(config.convincing):
        fits += from_anchors(hypotheses.equally_likely(prepared), fits, False, described)
    grow(_FIRST_GROWN)
    if below(config.convincing):
        for surfaces in filter(None, map(growing, hypotheses.likeliest(prepared))):
            growths += map(grown_candidate, grown(surfaces, local_starts(surfaces, transform)))
    if below(config.plausible):
        fits += from_anchors(hypotheses.second_likeliest(prepared), fits, False, described)
        fits += from_anchors(hypotheses.likeliest(prepared), fits, True, described)
        grow(prepared.config.solve.finalists)
    if below(config.plausible):
        fits += from_anchors(hypotheses.inside_out(prepared), fits, False, described)
        fits += from_anchors(hypotheses.parts_in_other_units(prepared), fits, False, described)
        grow(_FIRST_GROWN)
    return growths or fits


def from_anchors(
    pairs: Sequence[BendingPair],
    found: Sequence[Candidate],
    thorough: bool = False,
    described: Callable[[BendingPair], SurfacePair | None] = surface_pair,
) -> list[Candidate]:
    candidates: list[Candidate] = []
    for pair in pairs:
        if plans := geodesic_plans(pair, anchor_starts(pair, found, thorough)):
            surfaces = described(pair)
            candidates += (surfaces and fit_elastically(surfaces, plans)) or fit_by_distances(pair, plans)
    return candidates
