"""From a finding on the cleaned bodies to a match between the shapes as they were given."""

import numpy as np

from gwkit.arrays import Floats, Mask
from gwkit.geometry.cloud import padded
from gwkit.matching.motions import homogeneous
from gwkit.matching.task import Finding
from gwkit.results import Match
from gwkit.shape import Shape


def in_file_order(finding: Finding, source: Shape, target: Shape) -> Match:
    task, masses = finding.task, _masses(finding)
    chosen, place = _chosen(finding, masses), task.source.place
    matched = chosen[place] & (place >= 0)
    index = np.where(matched, task.target.original[finding.partner[place]], -1)
    confidence = np.where(matched, finding.confidence[place], 0.0)
    distortion = np.where(matched, finding.distortion[place], 0.0)
    index[task.known[:, 0]], confidence[task.known[:, 0]] = task.known[:, 1], 1.0
    mass = min(float(masses @ chosen), 1.0)
    settings = {"method": task.method.name, **finding.settings, "mass": mass, "seed": task.options.seed}
    doubts = tuple(finding.doubts)
    return Match(source, target, index, confidence, distortion, finding.value, settings, _transform(finding), doubts)


def _masses(finding: Finding) -> Floats:
    """Each source point's mass, as a share of the smaller shape's."""
    weights = finding.task.source.masses
    return weights / weights.sum() * max(1.0, finding.size_ratio)


def _chosen(finding: Finding, masses: Floats) -> Mask:
    """The points that get a partner: all, those found to have one, or the surest up to the mass asked for."""
    if finding.task.matches_all:
        return np.ones(len(masses), dtype=bool)
    wanted = finding.task.options.mass
    if wanted is None:
        return finding.matched
    surest = np.lexsort((-finding.confidence, ~finding.matched))
    chosen = np.zeros(len(masses), dtype=bool)
    chosen[surest] = np.cumsum(masses[surest]) - masses[surest] / 2 <= wanted
    return chosen


def _transform(finding: Finding) -> Floats | None:
    """The motion between the files' own coordinates."""
    if finding.transform is None:
        return None
    size = len(finding.transform) - 1
    start, end = (padded(body.origin[None], size)[0] for body in (finding.task.source, finding.task.target))
    return homogeneous(np.eye(size), end) @ finding.transform @ homogeneous(np.eye(size), -start)
