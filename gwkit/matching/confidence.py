"""The last stage: how far to trust each partner, and what to warn of."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gwkit.doubts import Doubt, DoubtKind
from gwkit.io.formats.common.faults import first_few
from gwkit.matching.candidate import Candidate, Correspondence
from gwkit.matching.score import LANDMARK_ERROR
from gwkit.matching.task import Task
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.solvers.multi_start import DISTINCT

_SLIGHT = 0.01  # odds, which would not show in a confidence
_MOST_LISTED = 5


def assess(correspondence: Correspondence, candidates: Sequence[Candidate]) -> Correspondence:
    """Lower the confidence where a rival disagrees, and warn if little is left."""
    best, partners = correspondence.candidate, correspondence.partners
    limits = best.config.confidence
    unrivalled = partners.confidence / (1 + best.odds_of_accident)
    undisputed = 1 / (1 + _rival_odds(best, candidates)[partners.node])
    confidence = unrivalled * undisputed
    judged, doubts = partners.matched | ~partners.matched.any(), [*correspondence.doubts]
    if unrivalled[judged].mean() < limits.doubtful:
        doubts.append(Doubt.of(DoubtKind.POOR_FIT, _advice_for_poor_fit(best.task)))
    elif undisputed[judged].mean() < limits.disputed:
        doubts.append(Doubt.of(DoubtKind.RIVAL, "check it" if len(best.task.known) else "give --landmarks to choose"))
    if best.is_unwanted_mirror:
        doubts.append(Doubt.of(DoubtKind.MIRROR, "give --allow-mirror if that is expected"))
    return replace(correspondence, partners=partners._replace(confidence=confidence), doubts=tuple(doubts))


def _advice_for_poor_fit(task: Task) -> str:
    unused = [flag for flag, given in (("--landmarks", len(task.known)), ("--scale", task.options.scale)) if not given]
    return "check it" + f", or give {' or '.join(unused)}" * bool(unused)


def _rival_odds(best: Candidate, candidates: Sequence[Candidate]) -> Floats:
    """For each of the winner's nodes, the odds of the best other candidate that puts it elsewhere.

    A transform has one node, and is right or wrong as a whole. So the odds of its distinct rivals add up.
    """
    odds, counted = np.zeros(len(best.separation(best))), [best]
    for other in sorted(candidates, key=lambda each: -each.score):
        against = best.config.confidence.odds_for_rival(other.score, best.score)
        if type(other) is type(best) and against > _SLIGHT:
            if len(odds) > 1:
                odds = np.maximum(odds, against * (best.separation(other) > DISTINCT))
            elif all(each.separation(other) > DISTINCT for each in counted):
                odds, counted = odds + against, [*counted, other]
    return odds


def outvoted_landmarks(best: Candidate) -> Mask:
    """The known pairs that the match disagrees with, if it agrees with most."""
    task = best.task
    outvoted = np.zeros(len(task.known), dtype=bool)
    if task.usable.any():
        outvoted[task.usable] = best.landmark_errors() > LANDMARK_ERROR
    return outvoted & (outvoted.sum() < task.usable.sum() / 2)


def with_landmark_doubt(correspondence: Correspondence, pairs: Indices) -> Correspondence:
    vertices = np.unique(pairs[:, 0])
    listed = first_few([*map(str, vertices)], _MOST_LISTED)
    doubt = Doubt.of(DoubtKind.LANDMARKS, f"check those of source vertices {listed}")
    return replace(correspondence, doubts=(*correspondence.doubts, doubt))
