"""Searches between groups of scans, each merged into one cloud. A scan may share little with any one of the others."""

from dataclasses import replace

import numpy as np

from gwkit.alignment import whole
from gwkit.alignment.job import Edge, Job, Poses, Proposal, between
from gwkit.geometry.transforms import apply
from gwkit.matching.inputs import Side, read_side
from gwkit.shape import Shape


def searched_as_wholes(job: Job, moving: Poses, fixed: Poses) -> Proposal:
    """Each transform that is found becomes an edge between the two scans that it lays on each other most."""
    sides = [_merged(job, poses) for poses in (moving, fixed)]
    pair = replace(job, sides=sides, placements=np.tile(np.eye(4), (2, 1, 1)))
    found, edges = pair.searched(0, 1), list[Edge]()
    for edge in found.edges:
        move = np.linalg.inv(pair.to_cleaned(1)) @ edge.transform @ pair.to_cleaned(0)
        poses = {scan: move @ pose for scan, pose in moving.items()} | fixed
        shared = whole.shared_space(job, poses)[: len(moving), len(moving) :]
        own, theirs = divmod(int(shared.argmax()), len(fixed))
        source, target = [*moving][own], [*fixed][theirs]
        edges.append(edge._replace(source=source, target=target, transform=between(poses, source, target)))
    return Proposal(edges, found.chance)


def _merged(job: Job, poses: Poses) -> Side:
    points = np.vstack([apply(pose, job.clouds[scan].points) for scan, pose in poses.items()])
    return read_side(Shape(points), None, "scans", job.options)
