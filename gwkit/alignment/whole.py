"""Scans that have poses, taken as one surface. What fits one of them may cut through another."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from gwkit.alignment.job import Job, Poses
from gwkit.geometry.transforms import apply
from gwkit.geometry.voxels import voxels
from gwkit.matching.evidence import Evidence, Surface, compare
from gwkit.matching.rigid.scans import JUDGING, mean_evidence
from gwkit.numerics.arrays import Floats

_CUBE = 2.0  # node spacings, so that each cube that a scan passes through holds a node
_MOST_POOLED = 6  # scans on each side, those that overlap most, which bounds the time


def shared_space(job: Job, poses: Poses) -> Floats:
    """For every two of the scans, in order: the share of the smaller one's cubes that the other also reaches."""
    reached = _cubes_reached(job, poses)
    shared = (reached @ reached.T).toarray()
    return shared / np.minimum.outer(shared.diagonal(), shared.diagonal()) - np.eye(len(poses))


def own_space(job: Job, poses: Poses) -> Floats:
    """For each of the scans, in order: the share of its cubes that no other reaches."""
    reached = _cubes_reached(job, poses)
    return reached @ (reached.sum(0) == 1) / reached.sum(1)


def _cubes_reached(job: Job, poses: Poses) -> csr_array:
    clouds = [job.clouds[scan] for scan in poses]
    points = np.vstack([apply(pose, cloud.node_points) for pose, cloud in zip(poses.values(), clouds, strict=True)])
    owners = np.repeat(np.arange(len(clouds)), [len(cloud.nodes) for cloud in clouds])
    cubes = voxels(points, _CUBE * float(np.median([cloud.node_spacing for cloud in clouds])) or 1.0)
    return csr_array((np.ones(len(owners)), (owners, cubes))).sign()


def evidence(job: Job, moving: Poses, fixed: Poses) -> Evidence:
    """That two groups of scans with grids lie rightly against each other, in one frame."""
    moving, fixed = ({scan: side[scan] for scan in side if scan in job.pyramids} for side in (moving, fixed))
    shared = shared_space(job, moving | fixed)[: len(moving), len(moving) :]
    own, theirs = most_overlapping(moving, shared.max(1)), most_overlapping(fixed, shared.max(0))
    return evidence_between(job, own, theirs)


def evidence_between(job: Job, moving: Poses, fixed: Poses) -> Evidence:
    found = [
        compare(_pooled(job, moving, level), _pooled(job, fixed, level), grid.width, job.config.evidence).evidence
        for level, grid in enumerate(job.pyramids[next(iter(moving))][JUDGING])
    ]
    return mean_evidence(found)


def most_overlapping(poses: Poses, shares: Floats, but: int | None = None) -> Poses:
    """At least one."""
    scans = list(poses)
    ranked = [scans[at] for at in np.argsort(-shares, kind="stable") if scans[at] != but]
    return {scan: poses[scan] for scan in ranked[: np.clip(np.count_nonzero(shares), 1, _MOST_POOLED)]}


def _pooled(job: Job, poses: Poses, level: int) -> Surface:
    """Where several scans reach a cube, only the first one's keypoints are kept."""
    parts: Sequence[Surface] = [job.pyramids[scan][level].surface.moved(pose) for scan, pose in poses.items()]
    points, normals, descriptors, masses = (
        np.concatenate(each) for each in zip(*(part[:4] for part in parts), strict=True)
    )
    owners = np.repeat(np.arange(len(parts)), [len(part.points) for part in parts])
    cubes = voxels(points, job.pyramids[next(iter(poses))][level].width)
    kept = owners == owners[np.unique(cubes, return_index=True)[1]][cubes]
    return Surface(
        points[kept], normals[kept], descriptors[kept], masses[kept], None, all(part.sided for part in parts)
    )
