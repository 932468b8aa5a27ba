"""Which scans are likely to overlap: those whose descriptors are each other's nearest."""

import numpy as np
from scipy.spatial import KDTree

from gwkit.alignment.job import Job
from gwkit.geometry.descriptors import flatness, from_other_side
from gwkit.numerics.arrays import Floats

_GRID = 1  # the middle one ranks best: the finest shows noise, and the coarsest few keypoints
_DESCRIPTORS = 400  # of each scan; twice as many rank no better
_AXES = 20  # principal ones, in which a tree is fast and loses nothing of the ranking
_NEAREST = 12  # descriptors that each votes for
_INEXACT = 1.5  # relative error that is allowed in their distances


def likelihoods(job: Job) -> Floats:
    """(k, k) and symmetric. It is 0 for scans that have no descriptors."""
    votes = np.zeros((len(job), len(job)))
    if len(job.pyramids) < 2:
        return votes
    chosen = [_distinctive(grids[_GRID].surface.descriptors, job) for grids in job.pyramids.values()]
    own, owners = np.vstack(chosen), np.repeat(list(job.pyramids), [len(each) for each in chosen])
    both = np.vstack([own, from_other_side(own)])
    both = both @ np.linalg.eigh(np.cov(both.T))[1][:, -_AXES:]
    nearest = KDTree(both).query(both[: len(own)], k=min(_NEAREST, len(both)), eps=_INEXACT)[1]
    voted = owners[nearest % len(own)]
    is_other = voted != owners[:, None]
    np.add.at(votes, (owners[:, None], voted), is_other / np.maximum(is_other.cumsum(1), 1))
    mutual = np.sqrt((votes + 1) * (votes.T + 1)) - 1
    totals = mutual.sum(1) + 1  # a bland scan is a little like every other
    return mutual / np.sqrt(np.outer(totals, totals))


def _distinctive(descriptors: Floats, job: Job) -> Floats:
    least_flat = np.argsort(flatness(descriptors))[: int(job.config.scans.distinctive * len(descriptors)) + 1]
    return descriptors[np.random.default_rng(0).permutation(least_flat)[:_DESCRIPTORS]]
