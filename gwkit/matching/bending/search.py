"""Ranks placements at several scales and of both hands, fits the best few, and grows the best of those.

The search widens for as long as no match convinces.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import TypeVar

import numpy as np

from gwkit import threads
from gwkit.matching.bending import hypotheses, seeds
from gwkit.matching.bending.anchors import Placement, placements
from gwkit.matching.bending.distances import fit_by_distances
from gwkit.matching.bending.elastic import fit_elastically, settled
from gwkit.matching.bending.fit import SurfaceCandidate
from gwkit.matching.bending.grow import grown
from gwkit.matching.bending.pair import BendingPair
from gwkit.matching.bending.plans import geodesic_plans
from gwkit.matching.bending.surfaces import SurfacePair, for_growth, surface_pair
from gwkit.matching.bending.trust import PartialFit
from gwkit.matching.bending.volume import fit_smoothly, is_volume
from gwkit.matching.candidate import Candidate, best_of
from gwkit.matching.hypothesis import Hypothesis
from gwkit.matching.preparation import PreparedPair
from gwkit.numerics.arrays import Floats
from gwkit.solvers.multi_start import DISTINCT

Item = TypeVar("Item")

_CONTENDER = 0.15  # share of the best first fit's score, above which another is grown too


def search(prepared: PreparedPair, transform: Floats | None, to_beat: float) -> list[Candidate]:
    """`transform` is the rigid search's best, from the cleaned source to the target, and `to_beat` is its score."""
    found, config, tiers = Search(prepared, to_beat), prepared.config, hypotheses.tiers(prepared)
    found.place(tiers.likeliest, beams=(1, 2))
    if found.score < config.score.convincing:
        found.place(tiers.alternative, beams=(1, 2), against_earlier=True)
    found.grow(config.descent.finalists // 2)
    # A match at the wrong scale can convince, and its pairs show only part of the difference.
    if found.score < config.score.convincing or found.is_off_scale:
        found.place(tiers.individuals, beams=(1,), against_earlier=True)
        found.grow(config.descent.finalists // 2)
    if found.score < config.score.convincing:
        tried = [replace(found.best_fit.pair.hypothesis, mirrored=False)]
        if found.score < config.score.plausible:  # anchors cannot place a shape that only overlaps the other
            tried += (*tiers.likeliest[: 1 + prepared.task.options.allow_mirror], *tiers.alternative[:1])
        found.grow_from_patches(tried, transform)
    if found.score < config.score.plausible:
        found.place(tiers.unlikely, beams=(1,))
        scale = found.best_fit.pair.hypothesis.scale
        found.place([each for tier in tiers for each in tier if each.scale == scale], beams=(0, 3))
        found.grow(config.descent.finalists)
    found.rescale()
    return found.candidates


class Search:
    """The placements so far, the fits to the best of those, and what the best fits have grown into."""

    def __init__(self, prepared: PreparedPair, to_beat: float = 0.0) -> None:
        self._prepared, self._config, self._to_beat = prepared, prepared.config, to_beat
        self._placements: list[Placement] = []
        self._fits: list[Candidate] = []
        self._grown: list[SurfaceCandidate] = []
        self._used: set[int] = set()
        self._pair = cache(partial(BendingPair.of, prepared))
        self._described = described = cache(surface_pair)  # through `self`, a cycle would keep every array alive
        self._for_growth = cache(lambda pair: (surfaces := described(pair)) and for_growth(surfaces))

    @property
    def candidates(self) -> list[Candidate]:
        return [*self._grown] or self._fits

    @property
    def best_fit(self) -> Candidate:
        return best_of(self._fits)

    @property
    def score(self) -> float:
        return max(best_of(self.candidates).score, self._to_beat)

    @property
    def is_off_scale(self) -> bool:
        """Whether the best match's own pairs have another scale than it was made at."""
        if not self._grown or self._prepared.task.options.scale:
            return False
        best = best_of(self._grown)
        return hypotheses.differ(best.fitted_scale, best.pair.hypothesis.scale, self._config)

    def place(self, tried: Sequence[Hypothesis], beams: Sequence[int], against_earlier: bool = False) -> None:
        """Only the best placements get a descent and a fit: the best of these, or of these and the earlier ones."""
        searches = [(pair, self._described(pair), beam) for pair in map(self._pair, tried) for beam in beams]
        found = [each for beam in threads.spread(lambda search: placements(*search), searches) for each in beam]
        found = [each for each in found if not any(map(each.repeats, self._placements))]
        found += self._placements if against_earlier else []
        chosen = self._unused([*self._best_placements(found, False), *self._best_placements(found, True)])
        self._placements += chosen
        for pair in dict.fromkeys(each.pair for each in chosen):
            plans = geodesic_plans(pair, [each.start for each in chosen if each.pair is pair])
            if surfaces := self._described(pair):
                self._fits += fit_elastically(surfaces, plans)
            else:
                self._fits += fit_smoothly(pair, plans) if is_volume(pair) else fit_by_distances(pair, plans)

    def grow(self, count: int) -> None:
        chosen = self._unused(_contenders(self._fits, count))
        for pair in dict.fromkeys(each.pair for each in chosen):
            if surfaces := self._for_growth(pair):
                self._grow(surfaces, [seeds.from_candidate(surfaces, each) for each in chosen if each.pair is pair])

    def grow_from_patches(self, tried: Sequence[Hypothesis], transform: Floats | None) -> None:
        pairs = {(each.scale, each.mirrored): each for each in tried}.values()
        for surfaces in filter(None, map(self._for_growth, map(self._pair, pairs))):
            self._grow(surfaces, seeds.local_starts(surfaces, transform), surfaces.config.score.from_patch)

    def rescale(self) -> None:
        """Grow the best match again at the scale that its own pairs have, for as long as that helps."""
        while self.is_off_scale and self._unused([(best := best_of(self._grown)).pair]):
            # Where both shapes have parts left over, a new scale also buys a new overlap.
            is_free = max(best.evidence.explained) < self._config.hypotheses.complete
            searched = best.pair.hypothesis.searched or is_free
            hypothesis = replace(best.pair.hypothesis, scale=best.fitted_scale, searched=searched)
            if surfaces := self._described(self._pair(hypothesis)):
                self._grow(surfaces, [seeds.from_candidate(surfaces, best)])

    def _grow(self, surfaces: SurfacePair, starts: Sequence[PartialFit], prior: float = 1.0) -> None:
        self._grown += [replace(settled(surfaces, each), prior=prior) for each in grown(surfaces, starts)]

    def _best_placements(self, found: Sequence[Placement], mirrored: bool) -> list[Placement]:
        """Each hand has its own, since on a symmetric body the mirror images would take half of the places."""
        count = self._config.descent.finalists // (1 + (mirrored and not self._prepared.task.options.allow_mirror))
        chosen: list[Placement] = []
        for each in sorted(found, key=lambda each: -each.merit):
            has_room = len(chosen) < count or self._described(each.pair) is None
            if has_room and each.pair.hypothesis.mirrored == mirrored and not any(map(each.repeats, chosen)):
                chosen.append(each)
        return chosen

    def _unused(self, items: Sequence[Item]) -> list[Item]:
        unused = [each for each in items if id(each) not in self._used]
        self._used.update(map(id, unused))
        return unused


def _contenders(found: Sequence[Candidate], count: int) -> list[SurfaceCandidate]:
    """The best few of each hand that differ in more than a hand or a foot."""
    bent = sorted((each for each in found if isinstance(each, SurfaceCandidate)), key=lambda each: -each.score)
    chosen: list[SurfaceCandidate] = []
    for each in bent:
        # On a symmetric body the mirror image ties, which is no reason to spend time on it.
        score = each.score * each.config.score.unwanted_mirror ** (each.is_unwanted_mirror and each is not bent[0])
        rivals = [other for other in chosen if other.mirrored == each.mirrored]
        differs = (np.mean(each.separation(other) > DISTINCT) > 0.1 for other in rivals)
        if len(rivals) < count and score >= _CONTENDER * bent[0].score and all(differs):
            chosen.append(each)
    return chosen
