"""The search for a rigid motion: propose many, settle the promising ones, and let the discrepancy choose."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from gwkit import threads
from gwkit.arrays import Floats, Mask
from gwkit.geometry.cloud import Cloud, mirror, padded
from gwkit.matching import motions
from gwkit.matching.judge import Judge, Verdict
from gwkit.matching.task import Task
from gwkit.matching.voting import voted_motions
from gwkit.solvers.placing import Distances, Leeway, distinct, patches, place
from gwkit.solvers.stopping import Stopping

_SETTLED, _FINALISTS = 14, 4
_SAMPLES = 250
_DISTINCT = 0.06  # root mean square distance between two different motions, as a share of the size
_COMPLETE = 0.85


class Contact(NamedTuple):
    """How points lie against a cloud: on it, just off it, clearly off it, or past its rim. Far ones are none of these."""

    on: Mask
    near: Mask
    off: Mask
    past: Mask
    feet: Floats


@dataclass(frozen=True, eq=False)
class Alignment:
    """A motion of the source onto the target, both scaled so that the target has size 1.

    Attributes:
        covered: the shares of the source and of the target that lie on the other.
        agreement: of the points that lie on the other shape or just off it, the share that lie on it.
        lifted: the share of points that have left the other's surface, beyond what its rim would explain.
    """

    motion: Floats
    verdict: Verdict
    covered: tuple[float, float]
    agreement: float
    lifted: float
    tolerance: float

    @property
    def complete(self) -> bool:
        return min(self.covered) > _COMPLETE

    @property
    def sound(self) -> bool:
        """Whether the shapes are rigid copies where they overlap, and overlap enough to say so."""
        return self.agreement > 0.75 and max(self.covered) > 0.2


def alignments(task: Task, source: Cloud, target: Cloud, scale: float | None, partial: bool) -> list[Alignment]:
    """Distinct alignments, the best first. `scale` multiplies the source; None lets it float from the same size."""
    factor, found = target.size / source.size if scale is None else scale, []
    dimension, sized = source.points.shape[1], source.scaled(factor)
    for flip in (np.ones(dimension), mirror(dimension))[: 1 + task.options.allow_mirror]:
        before = motions.homogeneous(np.diag(factor * flip), np.zeros(dimension))
        found += _Aligner(task, sized if flip[0] > 0 else sized.mirrored(), target, before, scale is None).run(partial)
    return sorted(found, key=lambda alignment: alignment.verdict.loss)


class _Aligner:
    def __init__(self, task: Task, source: Cloud, target: Cloud, before: Floats, resize: bool) -> None:
        self.task, self.source, self.target, self.before, self.resize = task, source, target, before, resize
        self.nodes, self.size = source.points[source.nodes], min(source.size, target.size)
        self.surfaces = source.is_surface and target.is_surface
        spacing = max(source.spacing, target.spacing)
        noise = 3.5 * np.hypot(source.noise, target.noise) + 0.05 * spacing if self.surfaces else 0.8 * spacing
        self.tolerance = float(np.clip(noise, 1e-3 * self.size, 0.03 * self.size))
        pairs, dimension = task.landmarks, self.nodes.shape[1]
        own, theirs = (
            padded(body.points[side], dimension) for body, side in zip((task.source, task.target), pairs.T, strict=True)
        )
        self.landmarks = motions.moved(before, own), theirs

    def run(self, partial: bool) -> list[Alignment]:
        found = self._settled(self._by_axes_and_landmarks())
        if not partial or (self.surfaces and found[0].complete and found[0].agreement > 0.95):
            return found
        scanned = self.source.is_scan and self.target.is_scan
        return found + self._settled(voted_motions(self.source, self.target) if scanned else self._by_placing())

    def _by_axes_and_landmarks(self) -> Floats:
        clouds, dimension = (self.source, self.target), self.nodes.shape[1]
        own, theirs = (np.linalg.eigh(np.atleast_2d(np.cov(cloud.points.T, bias=True)))[1] for cloud in clouds)
        signs = np.ones((2 ** min(dimension, 4), dimension))
        signs[:, -4:] = list(product((1, -1), repeat=min(dimension, 4)))
        turns = (theirs * signs[:, None]) @ own.T
        turns = turns[np.linalg.det(turns) > 0]
        guesses = motions.homogeneous(turns, self.target.centre - turns @ self.source.centre)
        if len(self.landmarks[0]) < dimension:
            return guesses
        return np.concatenate([motions.robustly_fitted(self.landmarks[0], self.landmarks[1][None]), guesses])

    def _by_placing(self) -> Floats:
        swapped = self.source.size > 1.05 * self.target.size or len(self.nodes) > 1.2 * len(self.target.nodes)
        guest, host = (cloud.points[cloud.nodes] for cloud in (self.source, self.target)[:: -1 if swapped else 1])
        own, theirs = ((cdist(points, points) / self.size).astype(np.float32) for points in (guest[:200], host[:500]))
        leeway, guesses = Leeway(0.004 if len(host) <= 500 else 0.02, 0.02), []
        for points in [np.arange(min(14, len(own))), *patches(own, 4, 0.45, 12)]:
            places = place(Distances(own, own).among(points), Distances(theirs, theirs), leeway, 1500)
            guesses.append(motions.robustly_fitted(guest[points], host[places[distinct(places, theirs, 0.03, 16)]]))
        return np.linalg.inv(np.concatenate(guesses)) if swapped else np.concatenate(guesses)

    def _lookup(self, points: Floats, reach: float) -> tuple[Floats, Floats]:
        gaps, nearest = self.target.tree.query(points, distance_upper_bound=reach, workers=threads.count())
        nearest = np.minimum(nearest, len(self.target.points) - 1)
        return np.where(np.isfinite(gaps)[:, None], self.target.points[nearest], np.nan), self.target.normals[nearest]

    def _settled(self, guesses: Floats) -> list[Alignment]:
        wide = min(2.5 * max(self.source.node_spacing, self.target.node_spacing), 0.3 * self.size)
        narrow = min(2 * self.target.spacing + self.tolerance, 0.5 * wide)
        grip = 0.02 if self.surfaces else 1.0
        for count, points, tolerance, reaches in (
            (_SETTLED, 150, 0.25 * wide, np.geomspace(wide, 0.6 * wide, 6)),
            (_FINALISTS, 500, self.tolerance + 0.03 * wide, np.geomspace(0.7 * wide, narrow, 8)),
        ):
            guesses = self._promising(guesses, count, tolerance, 0.6 * wide)
            probes = self.nodes[:: max(1, len(self.nodes) // points)]
            guesses = motions.refined(guesses, probes, self._lookup, reaches, grip, self.resize)
        return [self._judged(motion) for motion in self._promising(guesses, _FINALISTS, self.tolerance, narrow)]

    def _promising(self, guesses: Floats, count: int, tolerance: float, reach: float) -> Floats:
        """The distinct motions that lay most of the source on the target and heed the landmarks."""
        here = motions.moved(guesses, self.nodes[:: max(1, len(self.nodes) // 170)])
        feet, normals = self._lookup(here.reshape(-1, here.shape[2]), reach)
        gaps = feet - here.reshape(feet.shape)
        squares = np.einsum("ni,ni->n", gaps, normals) ** 2 if self.surfaces else (gaps**2).sum(1)
        support = np.nan_to_num(1 / (1 + squares / tolerance**2)).reshape(len(guesses), -1).mean(1)
        support -= [self._landmark_miss(guess) for guess in guesses] if len(self.landmarks[0]) else 0
        remaining, chosen = np.argsort(-support, kind="stable"), []
        remaining = remaining[support[remaining] >= min(0.5 * support.max(), support.max())]
        while len(remaining) and len(chosen) < count:
            chosen.append(remaining[0])
            apart = ((here[remaining, ::8] - here[remaining[0], ::8]) ** 2).sum(-1).mean(1)
            remaining = remaining[apart > (_DISTINCT * self.size) ** 2]
        return guesses[chosen]

    def _landmark_miss(self, motion: Floats) -> float:
        misses = np.linalg.norm(motions.moved(motion, self.landmarks[0]) - self.landmarks[1], axis=1)
        return float(np.minimum((misses / (0.2 * self.size)) ** 2, 1).sum() / max(len(misses), 1))

    def _contact(self, points: Floats, cloud: Cloud, stretch: float = 1.0) -> Contact:
        gaps, nearest = cloud.tree.query(points)
        arrows, normals, tolerance = cloud.points[nearest] - points, cloud.normals[nearest], self.tolerance / stretch
        if not self.surfaces:
            on, none = gaps <= tolerance, np.zeros(len(gaps), dtype=bool)
            return Contact(on, ~on & (gaps < 3 * tolerance), none, none, points + arrows)
        across = np.einsum("ni,ni->n", arrows, normals)
        along, slack = np.sqrt(np.maximum(gaps**2 - across**2, 0)), 1.5 * cloud.spacing
        on = (np.abs(across) <= tolerance) & (along <= slack)
        # Past the rim of a scan the nearest point lies sideways; over its inside it lies along the normal.
        over, close = along <= np.maximum(slack, 0.4 * gaps), ~on & (gaps < 0.12 * self.size / stretch)
        near = close & over & (np.abs(across) < 3 * tolerance)
        feet = points + np.where((along <= slack)[:, None], across[:, None] * normals, arrows)
        return Contact(on, near, close & over, close & (along > 0.7 * gaps) & ~over, feet)

    def _judged(self, motion: Floats) -> Alignment:
        """Compare the source's samples with their feet on the target, which resolves far less than their spacing."""
        task, unit = self.task, self.target.size
        there = self._contact(motions.moved(motion, self.nodes), self.target)
        their_nodes = motions.moved(np.linalg.inv(motion), self.target.points[self.target.nodes])
        back = self._contact(their_nodes, self.source, motions.scale_of(motion))
        covered = float(self.source.weights @ there.on), float(self.target.weights @ back.on)
        on, near, off, past = (int(one.sum() + other.sum()) for one, other in zip(there[:4], back[:4], strict=True))
        agreement, lifted = on / max(on + near, 1), max(off - past, 0) / max(on + off, 1)

        count = min(task.options.samples or (_SAMPLES if task.method.loss.split else 100), len(self.nodes))
        cells = cdist(self.nodes[:count], self.nodes).argmin(0)
        weights = np.bincount(cells, self.source.weights, count)
        tolerance = task.options.lam or self.tolerance / unit
        judge = Judge(
            task.method, task.options.power, tolerance, 0.3 * tolerance, task.options.mass or max(covered[0], 0.05)
        )
        start = csr_array(np.diag(weights * (there.on[:count] | ~there.on[:count].any())))
        miss = self._landmark_miss(motion)
        x, y = (
            cdist(points, points) / unit for points in (motions.moved(motion, self.nodes[:count]), there.feet[:count])
        )
        verdict = judge((x, weights), (y, weights), start, None, Stopping(1e-2, 5))
        verdict = verdict._replace(loss=verdict.loss + miss * judge.loss_of(1.0))
        return Alignment(motion @ self.before, verdict, covered, agreement, lifted, tolerance)
