"""The search within one frame: propose placements, descend from each, and refine the best."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gwkit.arrays import Floats, Indices
from gwkit.matching.draping import Draper, Pose
from gwkit.matching.frames import Frame
from gwkit.matching.judge import Judge, Verdict
from gwkit.matching.orientation import reversal
from gwkit.matching.task import Task
from gwkit.solvers.placing import Leeway, distinct, misfits, patches, place
from gwkit.solvers.stopping import Stopping

LEEWAY = Leeway(0.03, 0.05)
_STRICT, _LOOSE, _STRETCHY = Leeway(0.02, 0.05), Leeway(0.025, 0.1), Leeway(0.025, 0.2)
DISTINCT = 0.06  # root mean square distance between the partners of two different matches
_SITES = 500
_COARSE_SAMPLES = 200
_SATURATION = 0.4  # long geodesics change most with the pose, so they count for less
_TOLERANCE, _OVERHANG_TOLERANCE = 0.08, 0.018
_FINALISTS = 4
_FINALIST_LOSS = 3.0  # times the best


class Anchors(NamedTuple):
    """Samples of the guest, and the samples of the host that they go to."""

    points: Indices
    sites: Indices


@dataclass(frozen=True, eq=False)
class Candidate:
    """A refined match. For surfaces, `pose` bends the guest's nodes onto the host and leaves them `gaps` away."""

    contest: "Contest"
    verdict: Verdict
    pose: Pose | None = None
    gaps: Floats | None = None
    misfit: float = 0.0

    @property
    def score(self) -> float:
        """Lower is better. Matches that distances cannot separate, such as front and back, differ in misfit."""
        stretch = (self.verdict.loss / self.contest.judge.loss_of(self.contest.frame.guest.area**0.25)) ** 0.5
        return stretch if self.pose is None else (stretch + 0.003) ** 0.5 * (self.misfit + 0.0003)

    @cached_property
    def partner(self) -> Indices:
        """For each of the guest's nodes, a node of the host."""
        return self.contest.extended(self.verdict) if self.pose is None else self.pose.partner


class Contest:
    def __init__(self, task: Task, frame: Frame, samples: int) -> None:
        self.task, self.frame, self.samples = task, frame, min(samples, frame.host.samples)
        options = task.options
        tolerance = options.lam or (_OVERHANG_TOLERANCE if frame.may_overhang else _TOLERANCE)
        self.judge = Judge(task.method, options.power, tolerance, blur=0.008, share=options.mass or 1.0)
        pairs = task.landmarks[:, ::-1] if frame.swapped else task.landmarks
        self.pins = np.column_stack([frame.guest.cell[pairs[:, 0]], frame.host.cell[pairs[:, 1]]])

    def propose(self, *, thorough: bool) -> list[Anchors]:
        """Distinct placements of the guest or, where it may overhang, of patches of it."""
        guest = self.frame.guest
        if self.frame.may_overhang:
            around = patches(guest.rows.among(slice(_COARSE_SAMPLES)).low, 12, 0.45 if thorough else 0.28, 20)
            return [anchors for points in around for anchors in self._placed(points, _STRICT, 1500, 2)]
        # Which basin a beam loses depends on its first points, so each beam starts from others.
        beams = (
            ((32, 0, _STRETCHY), (32, 5, _STRETCHY), (28, 9, _STRICT))
            if thorough
            else ((24, 0, LEEWAY), (24, 3, _LOOSE))
        )
        orders = ((np.roll(np.arange(min(count, guest.samples)), -first), leeway) for count, first, leeway in beams)
        return [anchors for points, leeway in orders for anchors in self._placed(points, leeway, 2500, 6)]

    def _placed(self, points: Indices, leeway: Leeway, width: int, count: int) -> list[Anchors]:
        guest, host = self.frame.guest, self.frame.host
        sites = min(_SITES, host.samples)
        features = self._features(points, sites)
        own_cost, penalty = np.zeros((len(points), sites)) if features is None else 4 * features, None
        if guest.bearings is not None and host.bearings is not None:
            unlike = np.subtract.outer(guest.roundness[points], host.roundness[:sites]) / 0.25
            own_cost, own, theirs = (
                own_cost + np.minimum(unlike**2, 4),
                guest.bearings[np.ix_(points, points)],
                host.bearings,
            )

            def penalty(places: Indices) -> Floats:
                return 2 * reversal(own, theirs, places)

        places = place(guest.rows.among(points), host.rows.among(slice(sites)), leeway, width, own_cost, penalty)
        return [Anchors(points, row) for row in places[distinct(places, host.rows.high, DISTINCT, count)]]

    def _features(self, points: Indices, sites: int) -> Floats | None:
        """What it costs, whatever the other pairs, to send these samples to each of the host's first ones."""
        if not len(self.pins):
            return None
        own, theirs = (
            self.frame.guest.between(points, self.pins[:, 0]),
            self.frame.host.between(slice(sites), self.pins[:, 1]),
        )
        return misfits(own.transposed(), theirs.transposed(), LEEWAY) * min(len(self.pins), 4) / 2

    def refine(self, proposals: list[Anchors]) -> list[Candidate]:
        """Descend from every proposal on coarse samples, and from the best few on fine ones."""
        coarse = [self._descend(anchors, min(_COARSE_SAMPLES, self.samples)) for anchors in proposals]
        coarse.sort(key=self._oriented_loss)
        coarse = [verdict for verdict in coarse if verdict.loss <= _FINALIST_LOSS * coarse[0].loss + 1e-12]
        chosen = distinct(
            np.array([verdict.partner for verdict in coarse]),
            self.frame.host.rows.high,
            DISTINCT,
            _FINALISTS * (1 + self.frame.may_overhang),
        )
        return [self._draped(self._descend(_anchors(coarse[index]), self.samples)) for index in chosen]

    def _oriented_loss(self, verdict: Verdict) -> float:
        guest, host = self.frame.guest, self.frame.host
        if guest.bearings is None or host.bearings is None:
            return verdict.loss
        points, sites = _anchors(verdict)
        reversed_share = (
            reversal(guest.bearings[np.ix_(points, points)], host.bearings, sites[None])[0] / len(points) ** 2
        )
        return verdict.loss * (1 + 10 * reversed_share)

    def _guest_samples(self, host_samples: int) -> int:
        guest = self.frame.guest
        return min(guest.samples, max(int(host_samples * min(max(guest.area, 0.5), 1)), min(host_samples, 60)))

    def _descend(self, anchors: Anchors, count: int) -> Verdict:
        guest, host, own = self.frame.guest, self.frame.host, self._guest_samples(count)
        p, q = guest.masses(own), host.masses(count)
        cost = misfits(guest.between(anchors.points, slice(own)), host.between(anchors.sites, slice(count)), LEEWAY)
        features = self._features(np.arange(own), count)
        plan = self.judge.seed_plan(cost, p, q, 0.6 if self.frame.may_overhang else 1.0)
        # Around a hole only bounds on a distance are known, so it takes the value that suits the match best.
        for _ in range(2 if guest.has_holes or host.has_holes else 1):
            there, back = cost.argmin(1), cost.argmin(0)
            theirs = np.clip(guest.rows.low[np.ix_(back, back)], *host.between(slice(count), slice(count)))
            ours = np.clip(theirs[np.ix_(there, there)], *guest.between(slice(own), slice(own)))
            verdict = self.judge((_saturated(ours), p), (_saturated(theirs), q), plan, features, Stopping(1e-2, 10))
            plan, cost = verdict.plan, np.where(verdict.plan.toarray() > 0, -verdict.plan.toarray(), cost)
        # A sample that is left out follows the nearest one that is not.
        nearest = np.where(verdict.kept[:, None], guest.rows.high[:own, :own], np.inf).argmin(0)
        return verdict._replace(partner=verdict.partner[nearest])

    def extended(self, verdict: Verdict) -> Indices:
        """For each of the guest's nodes, the host's node whose distances to the matched samples are most alike."""
        guest, host, anchors = self.frame.guest, self.frame.host, _anchors(verdict)
        own, theirs = guest.between(anchors.points[:200], slice(None)), host.between(anchors.sites[:200], slice(None))
        partner = misfits(own, theirs, LEEWAY).argmin(1)
        if len(host.nodes) <= self.samples:  # the plan itself is then at full resolution
            partner[anchors.points] = anchors.sites
        return partner

    @cached_property
    def drapers(self) -> tuple[Draper, Draper] | None:
        """For the guest's samples and for all its nodes, if both shapes are surfaces."""
        guest, host, count = self.frame.guest, self.frame.host, self._guest_samples(self.samples)
        if guest.sheet is None or host.sheet is None or count < 50:
            return None
        loose = self.frame.may_overhang
        coarse_pins = np.column_stack([guest.rows.high[:count, self.pins[:, 0]].argmin(0), self.pins[:, 1]])
        return Draper(guest.coarse_sheet(count), host.sheet, coarse_pins, loose), Draper(
            guest.sheet, host.sheet, self.pins, loose
        )

    def _draped(self, verdict: Verdict) -> Candidate:
        if self.drapers is None:
            return Candidate(self, verdict)
        (coarse, fine), guest, host = self.drapers, self.frame.guest, self.frame.host
        back = host.rows.high[: self.samples, verdict.partner].argmin(1) if self.frame.whole else None
        pose = coarse.towards(verdict.partner, verdict.kept, 0.15, 15)
        pose = coarse.settle(pose, ((0.3, 20), (0.15, 20), (0.07, 10)), back)
        near = guest.rows.high[: len(verdict.partner)].argmin(0)
        pose = fine.snapped(
            Pose(pose.carry(coarse.sheet, fine.sheet.points, near), pose.turns[near], pose.partner[near])
        )
        gaps = np.abs(
            np.einsum("ni,ni->n", fine.sites.points[pose.partner] - pose.positions, fine.sites.normals[pose.partner])
        )
        lying = guest.weights * ~fine.overhanging(pose.positions, pose.partner) + 1e-12
        misfit = (lying @ np.minimum(gaps, 0.03) / lying.sum()) * (guest.area / lying.sum()) / guest.area**0.25
        return Candidate(self, verdict, pose, gaps, float(misfit))


def _anchors(verdict: Verdict) -> Anchors:
    points = np.flatnonzero(verdict.kept) if verdict.kept.any() else np.arange(len(verdict.kept))
    return Anchors(points, verdict.partner[points])


def _saturated(distances: Floats) -> Floats:
    return -_SATURATION * np.expm1(-(distances + distances.T).astype(np.float64) / (2 * _SATURATION))
