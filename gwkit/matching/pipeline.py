"""The stages of `match`, in order."""

from dataclasses import replace

import numpy as np

from gwkit.matching.bending import search as bending
from gwkit.matching.candidate import Candidate, Correspondence, best_of
from gwkit.matching.confidence import assess, outvoted_landmarks, with_landmark_doubt
from gwkit.matching.preparation import PreparedPair, PreparedShape
from gwkit.matching.rigid.search import RigidSearch
from gwkit.matching.task import Task
from gwkit.runtime.progress import report


def run(task: Task, sides: tuple[PreparedShape, PreparedShape]) -> Correspondence:
    candidates = search(PreparedPair(task, sides))
    best = best_of(candidates)
    if (outvoted := outvoted_landmarks(best)).any():
        return with_landmark_doubt(run(replace(task, known=task.known[~outvoted]), sides), task.known[outvoted])
    report("Refining")
    return assess(best.extend(), candidates)


def search(prepared: PreparedPair) -> list[Candidate]:
    report("Searching", 0, 2)
    rigid = RigidSearch(prepared)
    transforms = rigid.thorough if rigid.is_promising else rigid.quick
    best = best_of(transforms) if transforms else None
    if prepared.task.options.rigid or (best and best.is_convincing):
        return [*transforms]
    report("Searching", 1, 2)
    bent = bending.search(prepared, *((best.between_shapes, best.score / best.prior) if best else (None, 0.0)))
    if not (bent and best_of(bent).is_clear):
        transforms = rigid.thorough
    elif abs(np.log(best_of(bent).pair.hypothesis.scale)) > prepared.config.scans.same_unit:
        transforms = [*dict.fromkeys(transforms + rigid.rescaled)]  # bending also makes up for a scale that is off
    if not transforms:
        return [*bent]
    if (best := best_of(transforms)).is_convincing and best.is_clear:
        return [*transforms]
    # A bent fit is not held to the noise, so against it the best transform is not either.
    return [*(replace(each, prior=each.prior / best.prior) for each in transforms), *bent]
