"""The candidates so far, and the model's verdict on them."""

from collections.abc import Callable, Hashable, Iterable
from functools import cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.special import expit

from gwkit import threads
from gwkit.matching import model
from gwkit.matching.candidate import Candidate, all_refined
from gwkit.matching.preparation import PreparedPair
from gwkit.numerics.arrays import Floats

Kind = TypeVar("Kind", bound=Candidate)

_SLIGHT = np.log(0.01)  # log odds of a rival, which would not show in a confidence


class Verdict(NamedTuple):
    """On the best candidate that is not rough.

    Attributes:
        rival_odds: against each of its nodes.
        dispute: the most that any rival claims: its chance against the winner, times the share that differs.
    """

    winner: Candidate
    rival_odds: Floats
    dispute: float

    @classmethod
    def on(cls, winner: Candidate, ranked: Iterable[Candidate]) -> "Verdict":
        """Rivals that are alike count once, and those that differ add up."""
        rivals, odds, dispute = list[Candidate](), 0.0 * winner.disputed_by(winner), 0.0
        for other in (each for each in ranked if -winner.lead_over(each) > _SLIGHT):
            if (disputed := winner.disputed_by(other)).mean() > winner.config.search.distinct_share:
                against = -winner.lead_over(other)
                dispute = max(dispute, float(expit(against) * disputed.mean()))
                if all(each.differs_from(other) for each in rivals):
                    rivals, odds = [*rivals, other], odds + np.exp(min(against, 0)) * disputed
        return cls(winner, odds, dispute)

    @property
    def chance(self) -> float:
        """That the winner is sound."""
        return float(expit(model.log_odds(self.winner.evidence, self.dispute)))


class Search:
    """`candidates` has the best first. `once(make, *arguments)` keeps what `make(prepared, *arguments)` gives."""

    def __init__(self, prepared: PreparedPair) -> None:
        self.prepared, self.config = prepared, prepared.config
        self.candidates, self._attempts = list[Candidate](), dict[Hashable, list[Candidate | None]]()
        self.verdict: Verdict | None = None
        # Not on `prepared`, to which pairs refer: a cycle would keep every array alive.
        self.once: Callable[..., Any] = cache(lambda make, *arguments: make(prepared, *arguments))

    @property
    def chance(self) -> float:
        """That the best candidate is sound."""
        return self.verdict.chance if self.verdict else 0.0

    def is_first(self, attempt: Hashable, start: Candidate | None = None) -> bool:
        """True only the first time that it is asked of an attempt from that start, so that none is made twice."""
        starts = self._attempts.setdefault(attempt, [])
        is_new = not any(each is start or (start and each and start.repeats(each)) for each in starts)
        starts += [start] * is_new
        return is_new

    def of_kind(self, kind: type[Kind], *, rough: bool = False) -> list[Kind]:
        return [each for each in self.candidates if isinstance(each, kind) and bool(each.refinement) == rough]

    def add(self, found: Iterable[Candidate]) -> None:
        found = list(found)
        if not threads.spread(lambda each: each.utility, found):
            return
        self.candidates = sorted([*self.candidates, *found], key=lambda each: -each.utility)
        if refined := self.of_kind(Candidate):
            self.verdict = Verdict.on(self._winner(refined), self.candidates)

    def refine(self, kind: type[Candidate], count: int) -> None:
        """So many of the best rough ones of each hand, unless an earlier call has."""
        new = [each for each in self._finalists(kind, count) if self.is_first(each)]
        self.add(all_refined(new))

    def _winner(self, refined: list[Candidate]) -> Candidate:
        """A transform between shapes that are no copies leaves parts behind, so the same match bent replaces it.

        Between clouds that overlap only in part, clutter may be all that it leaves.
        """
        best = refined[0]
        has_no_clutter = best.task.meshes or min(best.evidence.overlap) > self.config.hypotheses.same_area
        if not (has_no_clutter and (best.evidence.non_rigidity or 0) > 1):
            return best
        return next((each for each in refined if not (each.evidence.is_rigid or best.differs_from(each))), best)

    def _finalists(self, kind: type[Candidate], count: int) -> list[Candidate]:
        ranked, chosen = self.of_kind(kind, rough=True), list[Candidate]()
        for each in ranked:
            # On a symmetric body the mirror image ties, which is no reason to spend time on it.
            handicap = model.coefficients()["ranking"]["unwanted_mirror"] * each.evidence.unwanted_mirror
            is_close = each is ranked[0] or each.utility + handicap > ranked[0].utility - self.config.search.margin
            of_its_hand = [other for other in chosen if other.mirrored == each.mirrored]
            if is_close and len(of_its_hand) < count and all(map(each.differs_from, of_its_hand)):
                chosen.append(each)
        return chosen
