"""The last stage: how far to trust each partner, and what to warn of."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import expit

from gwkit.doubts import Doubt, DoubtKind
from gwkit.io.formats.common.faults import first_few
from gwkit.matching import model
from gwkit.matching.candidate import Candidate, Correspondence, Partners
from gwkit.matching.evidence import LANDMARK_ERROR
from gwkit.matching.search import Verdict
from gwkit.matching.task import Task
from gwkit.numerics.arrays import Indices, Mask

_MOST_LISTED = 5


def assessed(verdict: Verdict) -> Correspondence:
    """The winner on every point, with less confidence where a rival disagrees, and with any doubts."""
    best, limits = verdict.winner, verdict.winner.config.doubts
    log_odds = partial(model.log_odds, best.evidence, despite_change=best.task.options.expects_change)
    found = best.extend(unrivalled := log_odds())
    partners, doubts = found.partners, [*found.doubts]
    undisputed = 1 / (1 + verdict.rival_odds[partners.node])
    is_disputed = undisputed[partners.matched | ~partners.matched.any()].mean() < limits.disputed
    partners = partners._replace(confidence=partners.confidence * undisputed)
    check = "check it" + _least_sure(best, partners)
    if expit(unrivalled) < limits.doubtful:
        doubts.append(Doubt.of(DoubtKind.POOR_FIT, check + _unused_options(best.task)))
    elif is_disputed or expit(log_odds(verdict.dispute)) < limits.doubtful:
        doubts.append(Doubt.of(DoubtKind.RIVAL, check if len(best.task.known) else "give --landmarks to choose"))
    if best.evidence.unwanted_mirror:
        doubts.append(Doubt.of(DoubtKind.MIRROR, "give --allow-mirror if that is expected"))
    return replace(found, partners=partners, doubts=tuple(doubts))


def _least_sure(best: Candidate, partners: Partners) -> str:
    """A transform is wrong as a whole, and a match that bends mostly in one place."""
    if best.evidence.is_rigid or not partners.matched.any():
        return ""
    point = np.where(partners.matched, partners.confidence, np.inf).argmin()
    return f", first around source vertex {best.task.source.original[point]}"


def _unused_options(task: Task) -> str:
    unused = [flag for flag, given in (("--landmarks", len(task.known)), ("--scale", task.options.scale)) if not given]
    return f", or give {' or '.join(unused)}" * bool(unused)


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
