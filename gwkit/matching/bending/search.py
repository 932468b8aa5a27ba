"""Places anchors, fits a surface along each plan, and grows the best fits; more widely while none convinces."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from gwkit.matching.bending import hypotheses, seeds
from gwkit.matching.bending.anchors import anchor_starts
from gwkit.matching.bending.distances import fit_by_distances
from gwkit.matching.bending.elastic import fit_elastically
from gwkit.matching.bending.fit import SurfaceCandidate
from gwkit.matching.bending.grow import grown
from gwkit.matching.bending.pair import BendingPair
from gwkit.matching.bending.plans import geodesic_plans
from gwkit.matching.bending.surfaces import SurfacePair, for_growth, surface_pair
from gwkit.matching.bending.trust import PartialFit
from gwkit.matching.candidate import Candidate, best_of
from gwkit.matching.preparation import PreparedPair
from gwkit.numerics.arrays import Floats
from gwkit.solvers.multi_start import DISTINCT

_CONTENDER = 0.15  # share of the best first fit's score, above which another is grown too


def search(prepared: PreparedPair, transform: Floats | None) -> list[Candidate]:
    """`transform` is the best that the rigid search found, from the cleaned source to the target."""
    found, config, likeliest = Search(), prepared.config, hypotheses.likeliest(prepared)
    found.place(likeliest)
    if found.score < config.score.convincing:
        found.place(hypotheses.equally_likely(prepared))
    found.grow(config.descent.finalists // 2)
    if found.score < config.score.convincing:
        found.grow_from_patches(likeliest, transform)
    if found.score < 2 * config.score.plausible:
        found.place(hypotheses.second_likeliest(prepared))
        found.place(likeliest, beams=(2, 3))
        found.grow(config.descent.finalists)
    if found.score < config.score.plausible:
        found.place(hypotheses.parts_in_other_units(prepared))
        found.grow(config.descent.finalists // 2)
    return found.candidates


class Search:
    """The first fits so far, and those that have been grown."""

    def __init__(self) -> None:
        self._fits: list[Candidate] = []
        self._grown: list[Candidate] = []
        self._used: list[Candidate] = []
        self._described = cache(surface_pair)
        self._for_growth = cache(lambda pair: (surfaces := self._described(pair)) and for_growth(surfaces))

    @property
    def candidates(self) -> list[Candidate]:
        return self._grown or self._fits

    @property
    def score(self) -> float:
        return best_of(self.candidates).score

    def place(self, pairs: Sequence[BendingPair], beams: Sequence[int] = (0, 1)) -> None:
        for pair in pairs:
            plans, surfaces = geodesic_plans(pair, anchor_starts(pair, beams)), self._described(pair)
            self._fits += fit_elastically(surfaces, plans) if surfaces else fit_by_distances(pair, plans)

    def grow(self, count: int) -> None:
        chosen = [each for each in _contenders(self._fits, count) if each not in self._used]
        self._used += chosen
        for pair in dict.fromkeys(each.pair for each in chosen):
            if surfaces := self._for_growth(pair):
                starts = [seeds.from_candidate(surfaces, each) for each in chosen if each.pair is pair]
                self._grow(surfaces, starts)

    def grow_from_patches(self, pairs: Sequence[BendingPair], transform: Floats | None) -> None:
        for surfaces in filter(None, map(self._for_growth, pairs)):
            self._grow(surfaces, seeds.local_starts(surfaces, transform))

    def _grow(self, surfaces: SurfacePair, starts: Sequence[PartialFit]) -> None:
        for plan, fit, pairs in grown(surfaces, starts):
            self._grown.append(SurfaceCandidate.of(surfaces, plan, surfaces.graph.carried(fit.deformation), pairs))


def _contenders(found: Sequence[Candidate], count: int) -> list[SurfaceCandidate]:
    """The best few that differ in more than a hand or a foot."""
    bent = sorted((each for each in found if isinstance(each, SurfaceCandidate)), key=lambda each: -each.score)
    chosen: list[SurfaceCandidate] = []
    for each in bent:
        if len(chosen) == count or each.score < _CONTENDER * bent[0].score:
            break
        if all(np.mean(each.separation(other) > DISTINCT) > 0.1 for other in chosen):
            chosen.append(each)
    return chosen
