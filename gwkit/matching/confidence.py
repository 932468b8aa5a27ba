"""The last stage: how far to trust each partner, and what to warn of."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gwkit.matching.candidate import Candidate, Correspondence
from gwkit.matching.score import LANDMARK_ERROR
from gwkit.matching.task import Task
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.solvers.multi_start import DISTINCT

RIVAL_DOUBT = "a different match is nearly as good, as for a symmetric shape; give --landmarks to choose"
POOR_FIT_DOUBT = "the shapes fit each other poorly, so the match may be wrong; check it, or give --landmarks or --scale"
MIRROR_DOUBT = "only a mirror image fits, so left is matched to right; give --allow-mirror if that is expected"
LANDMARK_DOUBT = "landmarks that disagree with the rest were ignored; check those of source vertices {}"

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
        doubts.append(_without_given_advice(POOR_FIT_DOUBT, best.task))
    elif undisputed[judged].mean() < limits.disputed:
        doubts.append(_without_given_advice(RIVAL_DOUBT, best.task))
    if best.is_unwanted_mirror:
        doubts.append(MIRROR_DOUBT)
    return replace(correspondence, partners=partners._replace(confidence=confidence), doubts=tuple(doubts))


def _without_given_advice(doubt: str, task: Task) -> str:
    given = {"--landmarks": len(task.known), "--scale": task.options.scale}
    asked = [flag for flag in given if flag in doubt]
    left = [flag for flag in asked if not given[flag]]
    return (
        doubt
        if left == asked
        else f"{doubt.partition(';')[0]}; check it" + "".join(f", or give {flag}" for flag in left)
    )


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
    listed = ", ".join(map(str, vertices[:_MOST_LISTED])) + (", ..." if len(vertices) > _MOST_LISTED else "")
    return replace(correspondence, doubts=(*correspondence.doubts, LANDMARK_DOUBT.format(listed)))
