"""Which scans are likely to overlap: those whose descriptors are each other's nearest."""

import numpy as np

from gwkit import threads
from gwkit.alignment.job import Job
from gwkit.geometry.descriptors import from_other_side, least_flat
from gwkit.numerics.arrays import Floats
from gwkit.numerics.trees import PointTree

# Of each scan, on the finest grid and on the next. The one tells like furniture apart; the other suits sparse lidar.
_DESCRIPTORS = 900, 400
_AXES = 20  # principal ones, in which a tree is fast and loses nothing of the ranking
_NEAREST = 12  # descriptors that each votes for
_INEXACT = 1.5  # relative error that is allowed in their distances


def likelihoods(job: Job) -> Floats:
    """(k, k) and symmetric. It is 0 for scans that have no descriptors."""
    if len(job.pyramids) < 2:
        return np.zeros((len(job), len(job)))
    return np.sum([_on_grid(job, level) for level in range(len(_DESCRIPTORS))], axis=0)


def _on_grid(job: Job, level: int) -> Floats:
    votes, count = np.zeros((len(job), len(job))), _DESCRIPTORS[level]
    chosen = [_distinctive(grids[level].surface.descriptors, count, job) for grids in job.pyramids.values()]
    own, owners = np.vstack(chosen), np.repeat(list(job.pyramids), [len(each) for each in chosen])
    both = np.vstack([own, from_other_side(own)])
    both = both @ np.linalg.eigh(np.cov(both.T))[1][:, -_AXES:]
    nearest = PointTree(both).query(
        both[: len(own)], k=min(_NEAREST, len(both)), eps=_INEXACT, workers=threads.count()
    )[1]
    voted = owners[nearest % len(own)]
    is_other = voted != owners[:, None]
    np.add.at(votes, (owners[:, None], voted), is_other / np.maximum(is_other.cumsum(1), 1))
    mutual = np.sqrt((votes + 1) * (votes.T + 1)) - 1
    totals = mutual.sum(1) + 1  # a bland scan is a little like every other
    return mutual / np.sqrt(np.outer(totals, totals))


def _distinctive(descriptors: Floats, count: int, job: Job) -> Floats:
    rows = least_flat(descriptors, job.config.scans.distinctive * len(descriptors))
    return descriptors[np.random.default_rng(0).permutation(rows)[:count]]
