"""The route for shapes that are rigid copies where they overlap: scans, and clouds with outliers."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gwkit import threads
from gwkit.arrays import Floats, Mask
from gwkit.geometry.cloud import Cloud, padded, skin
from gwkit.geometry.nearest import nearest_in_bands
from gwkit.geometry.normals import fitted_planes
from gwkit.matching import motions
from gwkit.matching.alignment import Alignment, alignments
from gwkit.matching.task import POOR_FIT_DOUBT, RIVAL_DOUBT, Finding, Task
from gwkit.progress import report

_PLAUSIBLE_SIZES = 8.0  # beyond this ratio the units must differ
_RIVAL_COVER, _SYMMETRIC = 0.93, 0.9
_COINCIDENT = 0.1  # share of the reach
_DOUBTFUL = 4  # times the reach; so far off, a point amid its neighbours still has a partner


class RigidFit(NamedTuple):
    """`found` holds the alignments, the best first."""

    task: Task
    source: Cloud
    target: Cloud
    found: list[Alignment]

    @property
    def best(self) -> Alignment:
        return self.found[0]


def search(task: Task, *, partial: bool = True) -> RigidFit:
    """Align in the same unit and, unless that explains both shapes, at the same size.

    Without `partial`, only motions that align the two as wholes are tried, which is far quicker.
    """
    report("Aligning")
    dimension = max(body.points.shape[1] for body in (task.source, task.target))
    source, target = threads.spread(lambda body: Cloud.of(body, dimension, task.rng()), (task.source, task.target))
    if min(len(source.points), len(target.points)) == 1:  # a point has no size to compare
        return RigidFit(task, source, target, alignments(task, source, target, task.options.scale or 1.0, partial))
    given, ratio = task.options.scale, target.size / source.size
    if given is None and not 1 / _PLAUSIBLE_SIZES < ratio < _PLAUSIBLE_SIZES:
        return RigidFit(task, source, target, alignments(task, source, target, None, partial))
    found = alignments(task, source, target, given or 1.0, partial)
    best = found[0]
    if given is None and not (best.sound and best.agreement > 0.82 and best.lifted < 0.05 and min(best.covered) > 0.3):
        resized = alignments(task, source, target, None, partial)
        if resized[0].complete and resized[0].sound and sum(resized[0].covered) > sum(best.covered) + 0.02:
            found = resized
    return RigidFit(task, source, target, found)


def finish(fit: RigidFit, metric: str) -> Finding:
    """Polish the best motion at full resolution, and take nearest points."""
    task, best, dimension = fit.task, fit.best, fit.source.points.shape[1]
    report("Refining")
    points, owners = skin(task.target, dimension, task.rng())
    tree = KDTree(points, balanced_tree=False)
    spacing = float(np.median(tree.query(fit.target.points[fit.target.nodes], k=[min(4, len(points))])[0]))
    motion = _polished(fit, tree, spacing) if task.options.refine else best.motion

    here = motions.moved(motion, padded(task.source.points, dimension))
    reach = _reach(fit, motion, tree, spacing)
    doubtful_reach = _DOUBTFUL * reach
    bound = np.inf if task.matches_all or task.options.mass else doubtful_reach
    gaps, nearest = nearest_in_bands(tree, here, bound)
    nearest = np.minimum(nearest, len(points) - 1)
    matched = gaps <= reach
    if task.options.lam is None:
        doubtful = np.flatnonzero(~matched & (gaps < doubtful_reach))
        matched[doubtful] = _surrounded(here[doubtful], fit.target)
        # Clutter on one side meets clutter on the other by chance, unless the two coincide.
        loose = np.flatnonzero(matched & (gaps > _COINCIDENT * reach))
        loose = loose[_stray(padded(task.source.points[loose], dimension), fit.source)]
        matched[loose] = ~_stray(points[nearest[loose]], fit.target)

    rivals = [other for other in fit.found[1:] if _is_rival(fit, other)]
    doubts = [POOR_FIT_DOUBT] if not best.sound else [RIVAL_DOUBT] if rivals else []
    trust = (0.5 if rivals else 1.0) * min(1.0, best.agreement / 0.85) ** 4
    closeness = np.minimum(gaps / reach, 1e6)
    ratio = (best.covered[1] + 0.01) / (best.covered[0] + 0.01)
    settings = {
        "metric": metric,
        "relation": "whole" if best.complete else "part" if max(best.covered) > 0.9 else "overlap",
        "scale": motions.scale_of(motion),
        "mirrored": bool(np.linalg.det(motion) < 0),
        "samples": len(best.verdict.partner),
        "lam": task.options.lam or reach / fit.target.size,
        "parameters": best.verdict.parameters,
    }
    distortion = np.minimum(gaps / (10 * spacing + reach), 1)
    confidence = trust / (1 + 3 * closeness**2)
    return Finding(
        task, owners[nearest], matched, confidence, distortion, best.verdict.value, settings, ratio, motion, doubts
    )


def _surrounded(points: Floats, cloud: Cloud) -> Mask:
    """The points that lie amid their neighbours on a surface. Where it is sampled thinly, a partner lies far off."""
    if not cloud.is_surface:
        return np.zeros(len(points), dtype=bool)
    gaps, around = cloud.tree.query(points, k=6)
    return np.linalg.norm(cloud.points[around].mean(1) - points, axis=1) < 0.6 * gaps.mean(1)


def _stray(points: Floats, cloud: Cloud) -> Mask:
    return np.isinf(nearest_in_bands(cloud.tree, points, 2 * cloud.spacing)[0])


def _polished(fit: RigidFit, tree: KDTree, spacing: float) -> Floats:
    probes, best = motions.thinned(fit.source.points, 4000), fit.best
    normals = fitted_planes(tree, motions.moved(best.motion, probes), 12)[0]

    def lookup(points: Floats, reach: float) -> tuple[Floats, Floats]:
        return motions.nearest_within(tree, points, reach)[0], normals

    reach = min(1.5 * spacing + 3 * fit.target.noise, 0.1 * fit.target.size) or 1e-9
    grip = motions.grip_on(fit.source.is_surface and fit.target.is_surface)
    reaches = np.geomspace(2 * reach, reach, 8)
    motion = motions.refined(best.motion[None], probes, lookup, reaches, grip)[0]
    if best.complete and fit.task.options.scale is None and min(len(probes), tree.n) > 1:
        resized = motions.refined(motion[None], probes, lookup, reaches, grip, resize=True)[0]
        motion = resized if abs(motions.scale_of(resized) - 1) > 0.004 else motion
    vertices = padded(motions.thinned(fit.task.source.points, 1000), len(motion) - 1)
    resize = fit.task.options.scale is None and abs(motions.scale_of(motion) - 1) > 1e-6
    return motions.snapped(motion, vertices, tree, reach, resize)


def _reach(fit: RigidFit, motion: Floats, tree: KDTree, spacing: float) -> float:
    """How far from the target a point may lie and still have a partner."""
    size = fit.target.size
    if fit.task.options.lam:
        return fit.task.options.lam * size
    gaps = tree.query(motions.moved(motion, motions.thinned(fit.source.points, 2000)))[0]
    near = gaps[gaps <= min(2 * spacing + 4 * fit.target.noise, 0.1 * size)]
    return max(4 * float(np.median(near)) if len(near) else 0.0, min(1.5 * spacing, 0.03 * size), 1e-9 * size)


def _is_rival(fit: RigidFit, other: Alignment) -> bool:
    nodes = fit.source.points[fit.source.nodes]
    apart = np.linalg.norm(motions.moved(fit.best.motion, nodes) - motions.moved(other.motion, nodes), axis=1).mean()
    as_wide = sum(other.covered) > _RIVAL_COVER * sum(fit.best.covered)
    as_good = other.verdict.loss <= 1.1 * fit.best.verdict.loss + 0.05 * fit.best.tolerance**2
    return apart > 0.06 * fit.target.size and ((as_wide and as_good) or _is_symmetry(fit, other))


def _is_symmetry(fit: RigidFit, other: Alignment) -> bool:
    """An exact copy has no loss at all, since even its samples coincide; a symmetry of its surface still rivals it."""
    if not (fit.target.is_surface and other.complete and other.agreement > _SYMMETRIC):
        return False
    nodes = motions.moved(other.motion, fit.source.points[fit.source.nodes])
    return other.verdict.loss < other.tolerance**2 and _stray(nodes, fit.target).mean() < 0.005
