"""From a correspondence between the cleaned shapes to a match between the shapes as they were given."""

import numpy as np
from scipy.sparse import csr_array

from gwkit.matching import model
from gwkit.matching.candidate import Correspondence, Partners
from gwkit.matching.task import Task
from gwkit.numerics.arrays import Floats, Mask
from gwkit.problems.plans import entries
from gwkit.results import Match
from gwkit.shape import Shape


def in_file_order(correspondence: Correspondence, source: Shape, target: Shape) -> Match:
    task, partners = correspondence.candidate.task, correspondence.partners
    # Each source point's mass, as a share of the smaller shape's.
    masses = task.source.masses / task.source.masses.sum() * max(1.0, correspondence.size_ratio)
    chosen, point = _chosen(task, partners, masses), task.source.new_index
    matched = chosen[point] & (point >= 0)
    index = np.where(matched, task.target.original[partners.partner[point]], -1)
    confidence = np.where(matched, partners.confidence[point], 0.0)
    distortion = np.where(matched, partners.distortion[point], 0.0)
    index[task.known[:, 0]], confidence[task.known[:, 0]] = task.known[:, 1], 1.0

    solved, mass = correspondence.solved, min(float(masses @ chosen), 1.0)
    settings = {"method": task.method.name, **correspondence.choices}
    settings |= {
        "parameters": solved.parameters,
        "mass": mass,
        "score": float(np.exp(model.utility(correspondence.candidate.evidence._replace(coincidence=1.0)))),
        "seed": task.options.seed,
    }
    rows, columns, moved = entries(correspondence.plan)
    plan = csr_array((moved, (task.source.original[rows], task.target.original[columns])), (len(source), len(target)))
    transform = None if correspondence.transform is None else _between_files(correspondence.transform, task)
    doubts, known = correspondence.doubts, task.known if len(task.known) else None
    return Match(source, target, index, confidence, distortion, solved.value, settings, transform, doubts, plan, known)


def _chosen(task: Task, partners: Partners, masses: Floats) -> Mask:
    """The points that get a partner: all, those found to have one, or the surest up to the mass asked for."""
    if task.matches_all:
        return np.ones(len(masses), dtype=bool)
    if task.share is None:
        return partners.matched
    surest = np.lexsort((-partners.confidence, ~partners.matched))
    chosen = np.zeros(len(masses), dtype=bool)
    chosen[surest] = np.cumsum(masses[surest]) - masses[surest] / 2 <= task.share
    return chosen


def _between_files(transform: Floats, task: Task) -> Floats:
    start, end = task.origins(len(transform) - 1)
    return end @ transform @ np.linalg.inv(start)
