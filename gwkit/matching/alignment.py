"""The search for a rigid motion: propose many, settle the promising ones, and let the discrepancy choose."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from gwkit.arrays import Floats, Indices, totals
from gwkit.geometry.cloud import Cloud, mirror, padded
from gwkit.matching import guessing, motions
from gwkit.matching.contact import Contact, agreement, lifted
from gwkit.matching.judge import Judge, Verdict, feature_cost
from gwkit.matching.task import Task
from gwkit.matching.voting import voted_motions
from gwkit.solvers.stopping import Stopping

_SETTLED, _FINALISTS = 14, 4
_SAMPLES, _SAMPLES_FOR_SLOW_LOSS = 250, 100
_CLOSE = 0.12  # share of the size beyond which a point says nothing about a surface
_DISTINCT = 0.06  # root mean square distance between two different motions, as a share of the size
_COMPLETE = 0.85


@dataclass(frozen=True, eq=False)
class Alignment:
    """A motion of the source onto the target, both scaled so that the target has size 1.

    Attributes:
        covered: the shares of the source and of the target that lie on the other.
        agreement: of the points that lie on the other shape or just off it, the share that lie on it.
        by_chance: whether so few points coincide that some motion would do as well for any two shapes.
        lifted: the share of points that have left the other's surface, beyond what its rim would explain.
    """

    motion: Floats
    verdict: Verdict
    covered: tuple[float, float]
    agreement: float
    by_chance: bool
    lifted: float
    tolerance: float

    @property
    def complete(self) -> bool:
        return min(self.covered) > _COMPLETE

    @property
    def sound(self) -> bool:
        """Whether the shapes are rigid copies where they overlap, and overlap enough to say so."""
        return self.agreement > 0.75 and max(self.covered) > 0.2 and not self.by_chance


def alignments(task: Task, source: Cloud, target: Cloud, scale: float | None, partial: bool) -> list[Alignment]:
    """Distinct alignments, the best first. `scale` multiplies the source; None lets it float from the same size."""
    factor, found = target.size / source.size if scale is None else scale, []
    dimension, sized = source.points.shape[1], source.scaled(factor)
    for flip in (np.ones(dimension), mirror(dimension))[: 1 + task.options.allow_mirror]:
        before = motions.homogeneous(np.diag(factor * flip), np.zeros(dimension))
        found += _Aligner(task, sized if flip[0] > 0 else sized.mirrored(), target, before, scale is None).run(partial)
    return sorted(found, key=lambda alignment: (alignment.verdict.loss, -sum(alignment.covered)))


class _Aligner:
    def __init__(self, task: Task, source: Cloud, target: Cloud, before: Floats, resize: bool) -> None:
        self.task, self.source, self.target, self.before, self.resize = task, source, target, before, resize
        self.nodes, self.size = source.points[source.nodes], min(source.size, target.size)
        self.surfaces = source.is_surface and target.is_surface
        self.tolerance = self._tolerance()
        own = padded(task.source.points[task.landmarks[:, 0]], self.nodes.shape[1])
        theirs = padded(task.target.points[task.landmarks[:, 1]], self.nodes.shape[1])
        self.landmarks = motions.moved(before, own), theirs

    def _tolerance(self) -> float:
        """How far noise and sampling alone may leave a point from the other shape."""
        spacing, noise = max(self.source.spacing, self.target.spacing), np.hypot(self.source.noise, self.target.noise)
        gap = 3.5 * noise + 0.05 * spacing if self.surfaces else 0.8 * spacing
        return float(np.clip(gap, 1e-3 * self.size, 0.03 * self.size))

    def run(self, partial: bool) -> list[Alignment]:
        found = self._settled(self._quick_guesses())
        if not partial or (self.surfaces and found[0].complete and found[0].agreement > 0.95):
            return found
        scanned = self.source.is_scan and self.target.is_scan
        guess = voted_motions if scanned else guessing.by_placing
        return found + self._settled(guess(self.source, self.target))

    def _quick_guesses(self) -> Floats:
        source, target, (own, theirs) = self.source, self.target, self.landmarks
        guesses = [guessing.by_neighbourhoods(source, target, self.resize), guessing.by_axes(source, target)]
        if len(own) >= own.shape[1]:
            guesses.insert(0, motions.robustly_fitted(own, theirs[None]))
        if source.features is not None and target.features is not None:
            alike = KDTree(target.features).query(source.features[source.nodes])[1]
            guesses.insert(0, motions.robustly_fitted(self.nodes, target.points[alike][None]))
        return np.concatenate(guesses)

    def _lookup(self, points: Floats, reach: float) -> tuple[Floats, Floats]:
        feet, nearest = motions.nearest_within(self.target.tree, points, reach)
        return feet, self.target.normals[nearest]

    def _settled(self, guesses: Floats) -> list[Alignment]:
        wide = min(2.5 * max(self.source.node_spacing, self.target.node_spacing), 0.3 * self.size)
        narrow = min(2 * self.target.spacing + self.tolerance, 0.5 * wide)
        grip = motions.grip_on(self.surfaces)
        for count, points, tolerance, reaches in (
            (_SETTLED, 150, 0.25 * wide, np.geomspace(wide, 0.6 * wide, 6)),
            (_FINALISTS, 500, self.tolerance + 0.03 * wide, np.geomspace(0.7 * wide, narrow, 8)),
        ):
            guesses = self._promising(guesses, count, tolerance, 0.6 * wide)
            probes = motions.thinned(self.nodes, points)
            guesses = motions.refined(guesses, probes, self._lookup, reaches, grip, self.resize)
        finalists = self._promising(guesses, _FINALISTS, self.tolerance, narrow)
        if not self.surfaces:  # there is no tangent plane to forgive a motion that is slightly off
            finalists = np.array(
                [motions.snapped(each, probes, self.target.tree, narrow, self.resize) for each in finalists]
            )
        return [self._judged(motion) for motion in finalists]

    def _promising(self, guesses: Floats, count: int, tolerance: float, reach: float) -> Floats:
        """The distinct motions that lay most of the source on the target and heed the landmarks."""
        probes = slice(None, None, max(1, len(self.nodes) // 170))
        here = motions.moved(guesses, self.nodes[probes])
        feet, normals = self._lookup(here.reshape(-1, here.shape[2]), reach)
        gaps = feet - here.reshape(feet.shape)
        squares = np.einsum("ni,ni->n", gaps, normals) ** 2 if self.surfaces else (gaps**2).sum(1)
        misfit = squares.reshape(len(guesses), -1) / tolerance**2 + 4 * self._unlike(here, self.source.nodes[probes])
        weights = None if self.task.source.given_weights is None else self.source.weights[probes]
        support = np.average(np.nan_to_num(1 / (1 + misfit)), 1, weights)
        support -= [self._landmark_miss(guess) for guess in guesses] if len(self.landmarks[0]) else 0
        ranked = np.argsort(-support, kind="stable")
        ranked = ranked[support[ranked] >= min(0.5 * support.max(), support.max())]
        return guesses[_distinct(ranked, here[:, :: 8 if here.shape[1] > 64 else 1], _DISTINCT * self.size, count)]

    def _unlike(self, here: Floats, points: Indices) -> Floats:
        """How much the features of some source points, moved to `here`, differ from the target's there."""
        if self.source.features is None or self.target.features is None:
            return np.zeros(here.shape[:-1])
        return feature_cost(self.source.features[points], self.target.features[self.target.tree.query(here)[1]])

    def _landmark_miss(self, motion: Floats) -> float:
        misses = np.linalg.norm(motions.moved(motion, self.landmarks[0]) - self.landmarks[1], axis=1)
        return float(np.minimum((misses / (0.2 * self.size)) ** 2, 1).sum() / max(len(misses), 1))

    def _judged(self, motion: Floats) -> Alignment:
        their_nodes = motions.moved(np.linalg.inv(motion), self.target.points[self.target.nodes])
        there = self._contact(motions.moved(motion, self.nodes), self.target, 1.0)
        back = self._contact(their_nodes, self.source, motions.scale_of(motion))
        covered = float(self.source.weights @ there.on), float(self.target.weights @ back.on)
        tolerance = self.task.options.lam or self.tolerance / self.target.size
        verdict = self._verdict(motion, there, tolerance, covered[0])
        by_chance = there.on.sum() <= self.nodes.shape[1] + 1 and not (there.on.all() or back.on.all())
        clashing = (self._unlike(motions.moved(motion, self.nodes), self.source.nodes) > 1)[there.on].sum()
        agreed, left = agreement(there, back) * (1 - clashing / max(there.on.sum(), 1)), lifted(there, back)
        return Alignment(motion @ self.before, verdict, covered, agreed, bool(by_chance), left, tolerance)

    def _contact(self, points: Floats, cloud: Cloud, stretch: float) -> Contact:
        """`stretch` is the length, on the target, of the cloud's unit."""
        if self.surfaces:
            return Contact.with_surface(points, cloud, self.tolerance / stretch, _CLOSE * self.size / stretch)
        return Contact.with_points(points, cloud, self.tolerance / stretch)

    def _verdict(self, motion: Floats, contact: Contact, tolerance: float, covered: float) -> Verdict:
        """Compare the source's samples with their feet on the target, which resolves far less than their spacing."""
        method, options = self.task.method, self.task.options
        count = min(options.samples or (_SAMPLES if method.loss.split else _SAMPLES_FOR_SLOW_LOSS), len(self.nodes))
        cells = cdist(self.nodes[:count], self.nodes).argmin(0)
        weights = totals(cells, self.source.weights, count)
        samples, feet, on = motions.moved(motion, self.nodes[:count]), contact.feet[:count], contact.on[:count]
        x, y = ((cdist(points, points) / self.target.size, weights) for points in (samples, feet))
        start = csr_array(np.diag(weights * on if on.any() else weights))
        judge = Judge(method, options.power, tolerance, 0.3 * tolerance, options.mass or max(covered, 0.05))
        features = None
        if self.source.features is not None and self.target.features is not None:
            own = self.source.features[self.source.nodes[:count], None]
            features = feature_cost(own, self.target.features[self.target.tree.query(feet)[1]])
        verdict = judge(x, y, start, features, Stopping(1e-2, 5))
        return verdict._replace(loss=verdict.loss + self._landmark_miss(motion) * judge.loss_of(1.0))


def _distinct(ranked: Indices, probes: Floats, apart: float, count: int) -> list[int]:
    """The first `count` motions that leave the probes a root mean square of `apart` from where earlier ones do."""
    chosen: list[int] = []
    while len(ranked) and len(chosen) < count:
        chosen.append(ranked[0])
        ranked = ranked[((probes[ranked] - probes[ranked[0]]) ** 2).sum(-1).mean(1) > apart**2]
    return chosen
