"""Chooses between the rigid and the intrinsic route."""

from dataclasses import replace

import numpy as np

from gwkit.arrays import Floats
from gwkit.geometry.body import Body
from gwkit.geometry.outliers import without_outliers
from gwkit.matching import intrinsic, rigid
from gwkit.matching.task import LANDMARK_DOUBT, Finding, Task

_OPEN = 0.005  # the share of a mesh's vertices on its rim, above which it may be a part
_ALL = 0.995
_SAME_PROPORTIONS = 0.01
_LIFTED = 0.08  # scans of one object stay below half of this, and poses above


def find(task: Task) -> Finding:
    finding = _by_metric(task)
    if len(finding.task.known) == len(task.known):
        return finding
    outvoted = np.setdiff1d(task.known[:, 0], finding.task.known[:, 0])
    doubt = LANDMARK_DOUBT.format(", ".join(map(str, outvoted[:5])) + (", ..." if len(outvoted) > 5 else ""))
    return replace(finding, doubts=[*finding.doubts, doubt])


def _by_metric(task: Task) -> Finding:
    if task.precomputed:
        return intrinsic.finish(intrinsic.search(task, *intrinsic.domains(task, "precomputed")), "precomputed")
    meshes = task.source.faces is not None and task.target.faces is not None
    if task.options.metric == "geodesic" or (task.options.metric == "auto" and meshes):
        return _along_surfaces(task)
    return _through_space(task)


def _along_surfaces(task: Task) -> Finding:
    """Rigid copies take the rigid route all the same: it is exact, and needs no features in the geodesics."""
    tidy = _without_outliers(task)
    if (copy := _rigid_copy(tidy)) is not None:
        return copy
    return intrinsic.finish(intrinsic.search(tidy, *intrinsic.domains(tidy, "geodesic")), "geodesic")


def _rigid_copy(task: Task) -> Finding | None:
    opened = [body.faces is None or (body.loops >= 0).mean() > _OPEN for body in (task.source, task.target)]
    if not any(opened) and np.abs(_proportions(task.source) - _proportions(task.target)).max() > _SAME_PROPORTIONS:
        return None
    fit = rigid.search(task, partial=all(opened))
    best = fit.best
    if not (fit.source.is_surface and fit.target.is_surface and best.sound):
        return None
    contained = max(best.covered) > _ALL and best.agreement > 0.985
    overlapping = all(opened) and best.lifted == 0 and max(best.covered) < 0.95
    if not (contained or overlapping or min(best.covered) > 0.9):
        return None
    # Fine detail looks like a misfit to the samples, so the last word is with all the vertices.
    finding = rigid.finish(fit, "geodesic")
    return finding if contained or overlapping or finding.matched.mean() > 0.999 else None


def _proportions(body: Body) -> Floats:
    """How far a mesh spreads along each principal axis, as a share of its whole spread."""
    variances = np.linalg.eigvalsh(np.cov(body.points.T, aweights=body.areas, bias=True))
    return np.sqrt(np.maximum(variances, 0) / variances.sum())


def _through_space(task: Task) -> Finding:
    fit = rigid.search(task)
    if fit.best.sound and fit.best.lifted < _LIFTED:
        return rigid.finish(fit, "euclidean")
    tidy = _without_outliers(task)
    # No rigid motion fits. If these are surfaces, they may be one surface in two poses.
    if task.options.metric == "auto" and all(cloud.is_scan for cloud in (fit.source, fit.target)):
        found = intrinsic.search(tidy, *intrinsic.domains(tidy, "geodesic"))
        if not (fit.best.sound and intrinsic.poor(found[0])):
            return intrinsic.finish(found, "geodesic")
    if fit.best.sound:
        return rigid.finish(fit, "euclidean")
    return intrinsic.finish(intrinsic.search(tidy, *intrinsic.domains(tidy, "euclidean")), "euclidean")


def _without_outliers(task: Task) -> Task:
    return (
        task
        if task.matches_all
        else replace(task, source=without_outliers(task.source), target=without_outliers(task.target))
    )
