"""The scans that are placed, but perhaps wrongly."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from gwkit import threads
from gwkit.alignment import whole
from gwkit.alignment.job import CLEAR, Edge, Job, Poses
from gwkit.alignment.loops import graph_of

UNPLACED = "not placed, as no overlap with the others is convincing; add a scan between"
WEAK = "tied to the other scans only weakly, so perhaps misplaced; check that, or add a scan between"
CONTRADICTED = "other scans cut through it or pass beside it, so it may be misplaced; check that, or leave it out"

_CONTRADICTED = 0.65  # share of the job's median inlier ratio; rightly placed scans differ from it by less


def weakly_tied(job: Job, poses: Poses, edges: Sequence[Edge]) -> list[list[int]]:
    """The groups that sure links hold together, but for the largest."""
    sure = [edge for edge in edges if edge.odds < CLEAR]
    labels = connected_components(graph_of(sure, len(job)), directed=False)[1]
    groups = [[scan for scan in sorted(poses) if labels[scan] == label] for label in np.unique(labels[list(poses)])]
    return sorted(groups, key=lambda group: -len(group))[1:]


def contradicted(job: Job, poses: Poses) -> list[int]:
    """The scans that lie over much of the others' surface without lying on it."""
    poses = {scan: poses[scan] for scan in sorted(poses) if scan in job.pyramids}
    if len(poses) < 3:
        return []
    shared = dict(zip(poses, whole.shared_space(job, poses), strict=True))

    def inlier_ratio(scan: int) -> float:
        return whole.evidence_between(
            job, {scan: poses[scan]}, whole.most_overlapping(poses, shared[scan], scan)
        ).inlier_ratio

    ratios = np.array(threads.spread(inlier_ratio, poses))
    return [scan for scan, own in zip(poses, ratios, strict=True) if own < _CONTRADICTED * np.median(ratios)]
