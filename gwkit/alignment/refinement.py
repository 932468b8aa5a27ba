"""All poses at once, by Gauss-Newton steps on the distances between the points of linked scans."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import spsolve

from gwkit import threads
from gwkit.alignment.job import Edge, Job, Poses, between
from gwkit.geometry.icp import ALONG_SURFACE, motion_generators
from gwkit.geometry.neighbours import nearest
from gwkit.geometry.stable_fit import stable_weights
from gwkit.geometry.transforms import apply
from gwkit.numerics.arrays import Floats
from gwkit.numerics.robust import geman_mcclure

_PROBES = 1500  # points of a scan; a tenth of them still fixes a pose
_STEPS = 5  # after which no pose moves by more than the noise
_REACH = 2.0  # point spacings within which a point has a partner
_LOSS_SCALE = 2.0  # median gaps, at which a pair's weight has fallen to a quarter


class SharedPoints(NamedTuple):
    """The points of one scan that lie on another, each in its own frame; and the other's normals there.

    Attributes:
        share: of all the scan's points.
        gaps: across the surface, if the other is one.
    """

    source: int
    target: int
    points: Floats
    goals: Floats
    normals: Floats
    share: float
    gaps: Floats


def with_loops_closed(job: Job, poses: Poses, edges: Sequence[Edge]) -> Poses:
    """The poses that come nearest to each edge's own transform. A doubtful edge counts less the more it disagrees."""
    found = threads.spread(lambda edge: _contact(job, *edge[:3]), edges)
    found = [each._replace(goals=apply(edge.transform, each.points)) for each, edge in zip(found, edges, strict=True)]
    for _ in range(_STEPS):
        misses = (_miss(job, each, between(poses, *edge[:2])) for each, edge in zip(found, edges, strict=True))
        weights = geman_mcclure(np.minimum([edge.odds for edge in edges], 1) * np.square([*misses]))
        poses = _stepped(
            job, poses, found, [np.full(len(each.points), w) for each, w in zip(found, weights, strict=True)]
        )
    return poses


def on_points(job: Job, poses: Poses, edges: Sequence[Edge]) -> Poses:
    """ICP between all linked scans together."""
    for _ in range(_STEPS):
        both = threads.spread(partial(_contacts, job, poses), edges)
        found = [each for pair in both for each in pair if len(each.points)]
        weights = threads.spread(partial(_trust, job, poses), found)
        poses = _stepped(job, poses, found, weights)
    return poses


def overlap_and_residual(job: Job, poses: Poses, edge: Edge) -> tuple[float, float]:
    """Of the scan that lies more on the other. Points just beyond a small scan would count as gaps."""
    found = min(_contacts(job, poses, edge), key=lambda each: (-each.share, each.gaps @ each.gaps))
    return found.share, float(np.sqrt(found.gaps @ found.gaps / max(len(found.gaps), 1)))


def _contacts(job: Job, poses: Poses, edge: Edge) -> tuple[SharedPoints, SharedPoints]:
    """From each scan to the other."""
    ends = (edge.source, edge.target), (edge.target, edge.source)
    there, back = (_contact(job, source, target, between(poses, source, target)) for source, target in ends)
    return there, back


def _contact(job: Job, source: int, target: int, transform: Floats) -> SharedPoints:
    own, other = job.clouds[source], job.clouds[target]
    probes = own.points[:: 1 + len(own.points) // _PROBES]
    gaps, closest = nearest(other.tree, apply(transform, probes), _REACH * other.spacing)
    on = np.isfinite(gaps)
    points, goals, normals = probes[on], other.points[closest[on]], other.normals[closest[on]]
    gaps = np.abs(((goals - apply(transform, points)) * normals).sum(1)) if other.is_surface else gaps[on]
    return SharedPoints(source, target, points, goals, normals, float(on.mean()), gaps)


def _trust(job: Job, poses: Poses, contact: SharedPoints) -> Floats:
    """In each pair of points. What has changed between two scans gets none."""
    here = apply(between(poses, contact.source, contact.target), contact.points)
    if job.clouds[contact.target].is_surface:
        return stable_weights(here, contact.normals, ((contact.goals - here) * contact.normals).sum(1))
    return geman_mcclure(np.minimum(contact.gaps / (_LOSS_SCALE * np.median(contact.gaps) + 1e-300), 1e9) ** 2)


def _miss(job: Job, contact: SharedPoints, transform: Floats) -> float:
    """In reaches."""
    gaps = np.linalg.norm(apply(transform, contact.points) - contact.goals, axis=1)
    return float(gaps.sum() / max(len(gaps), 1) / (_REACH * job.clouds[contact.target].spacing + 1e-300))


def _stepped(job: Job, poses: Poses, found: Sequence[SharedPoints], weights: Sequence[Floats]) -> Poses:
    """Each scan turns about its own origin, which lies amid its points. The first stays where it is."""
    size, generators = job.dimension, motion_generators(job.dimension, rescale=False)
    places = {scan: np.arange(at * len(generators), (at + 1) * len(generators)) for at, scan in enumerate(poses)}
    blocks, unknowns, wanted = [], [], np.zeros(len(poses) * len(generators))
    for each, weight in zip(found, weights, strict=True):
        relative = between(poses, each.source, each.target)
        here = apply(relative, each.points)
        own, theirs = (np.column_stack([points, np.ones(len(here))]) for points in (each.points, here))
        motions = np.concatenate(
            [own @ (relative @ generators)[:, :size].swapaxes(1, 2), -theirs @ generators[:, :size].swapaxes(1, 2)]
        )
        columns = np.concatenate([motions, (each.goals - here)[None]])
        along = ALONG_SURFACE if job.clouds[each.target].is_surface else 1.0
        across, free = (columns * each.normals).sum(-1), columns.reshape(len(columns), -1)
        sums = (1 - along) * across * weight @ across.T + along * free * np.repeat(weight, size) @ free.T
        unknowns.append(np.append(places[each.source], places[each.target]))
        blocks.append(sums[:-1, :-1])
        wanted[unknowns[-1]] += sums[:-1, -1]
    if not blocks:
        return poses
    rows, cols = np.broadcast_arrays(np.array(unknowns)[:, :, None], np.array(unknowns)[:, None])
    system = coo_array((np.ravel(blocks), (rows.ravel(), cols.ravel())), (len(wanted),) * 2).tocsc()
    system = (system + diags_array(1e-9 * system.diagonal() + 1e-300)).tocsc()[len(generators) :, len(generators) :]
    steps = np.append(np.zeros(len(generators)), spsolve(system, wanted[len(generators) :]))
    return {scan: pose @ expm(np.tensordot(steps[places[scan]], generators, 1)) for scan, pose in poses.items()}
