"""The search within one frame: descend from each proposed placement, and refine the best."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gwkit import threads
from gwkit.arrays import Floats, Indices, Mask
from gwkit.matching.draping import Draper, Pose
from gwkit.matching.frames import Frame
from gwkit.matching.judge import Judge, Verdict
from gwkit.matching.orientation import reflects, reversal
from gwkit.matching.proposals import DISTINCT, LEEWAY, Anchors, Proposer
from gwkit.matching.task import Task
from gwkit.solvers.placing import distinct, misfits
from gwkit.solvers.stopping import Stopping

_COARSE_SAMPLES = 200
_SATURATION = 0.4  # long geodesics change most with the pose, so they count for less
_TOLERANCE, _OVERHANG_TOLERANCE = 0.08, 0.018
_FINALISTS = 4
_FINALIST_LOSS = 3.0  # times the best
_DEFIED = 0.12  # distance from a landmark to where the match puts it
_FEWEST_TO_DRAPE = 50
_DRAPING = (0.3, 20), (0.15, 20), (0.07, 10)
_WIDEST_GAP = 0.03  # a wider one counts no more


@dataclass(frozen=True, eq=False)
class Candidate:
    """A refined match. For surfaces, `pose` bends the guest's nodes onto the host and leaves a `misfit`."""

    contest: "Contest"
    verdict: Verdict
    pose: Pose | None = None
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

    @cached_property
    def mirrored(self) -> bool:
        frame, task = self.contest.frame, self.contest.task
        if self.pose is not None or task.precomputed:
            return frame.mirrored
        guest, host = (task.target, task.source) if frame.swapped else (task.source, task.target)
        points, sites = _anchors(self.verdict)
        return reflects(guest.points[frame.guest.nodes[points]], host.points[frame.host.nodes[sites]])


class Contest:
    def __init__(self, task: Task, frame: Frame, samples: int) -> None:
        self.task, self.frame, self.samples = task, frame, min(samples, frame.host.samples)
        options = task.options
        tolerance = options.lam or (_OVERHANG_TOLERANCE if frame.may_overhang else _TOLERANCE)
        self.judge = Judge(task.method, options.power, tolerance, blur=0.008, share=options.mass or 1.0)
        pairs = task.landmarks[:, ::-1] if frame.swapped else task.landmarks
        self.pins = np.column_stack([frame.guest.cell[pairs[:, 0]], frame.host.cell[pairs[:, 1]]])
        self.proposer = Proposer(frame, self.pins)
        self._coarse: list[Verdict] = []

    def run(self, *, thorough: bool) -> list[Candidate]:
        """Descend from every new proposal on coarse samples, and from the best few on fine ones."""
        coarse_count = min(_COARSE_SAMPLES, self.samples)
        proposals = self._unseen(self.proposer.propose(thorough=thorough))
        coarse = threads.spread(lambda anchors: self._descend(anchors, coarse_count), proposals)
        self._coarse += coarse
        # A later round is ranked on its own, or the earlier one's favourites would take its places.
        finalists = self._finalists(coarse) if coarse else []
        _ = self.drapers  # built once, before the threads would each build them
        return threads.spread(lambda verdict: self._draped(self._descend(_anchors(verdict), self.samples)), finalists)

    def _unseen(self, proposals: list[Anchors]) -> list[Anchors]:
        """Those that place their points elsewhere than the descents so far have, or than an earlier proposal does."""
        known = [Anchors(np.arange(len(verdict.partner)), verdict.partner) for verdict in self._coarse]
        for anchors in proposals:
            if not any(self._agree(anchors, other) for other in known):
                known.append(anchors)
        return known[len(self._coarse) :]

    def _agree(self, anchors: Anchors, other: Anchors) -> bool:
        shared, own, theirs = np.intersect1d(anchors.points, other.points, return_indices=True)
        gaps = self.frame.host.rows.high[anchors.sites[own], other.sites[theirs]]
        return len(shared) == len(anchors.points) and bool(np.mean(gaps**2) < (0.7 * DISTINCT) ** 2)

    def _finalists(self, verdicts: list[Verdict]) -> list[Verdict]:
        ranked = sorted(verdicts, key=self._oriented_loss)
        close = [verdict for verdict in ranked if verdict.loss <= _FINALIST_LOSS * abs(ranked[0].loss) + 1e-12]
        partners = np.array([verdict.partner for verdict in close])
        count = 2 * _FINALISTS if self.frame.may_overhang else _FINALISTS
        return [close[index] for index in distinct(partners, self.frame.host.rows.high, DISTINCT, count)]

    def _oriented_loss(self, verdict: Verdict) -> float:
        guest, host = self.frame.guest, self.frame.host
        if guest.bearings is None or host.bearings is None:
            return verdict.loss
        points, sites = _anchors(verdict)
        reversed_ = reversal(guest.bearings[np.ix_(points, points)], host.bearings, sites[None])[0]
        return verdict.loss * (1 + 10 * reversed_ / len(points) ** 2)

    def _guest_samples(self, host_samples: int) -> int:
        guest = self.frame.guest
        return min(guest.samples, max(int(host_samples * min(max(guest.area, 0.5), 1)), min(host_samples, 60)))

    def _descend(self, anchors: Anchors, count: int) -> Verdict:
        guest, host, own = self.frame.guest, self.frame.host, self._guest_samples(count)
        p, q = guest.masses(own), host.masses(count)
        cost = misfits(guest.between(anchors.points, slice(own)), host.between(anchors.sites, slice(count)), LEEWAY)
        features = self.proposer.pair_cost(np.arange(own), count)
        plan = self.judge.seed_plan(cost, p, q, 0.6 if self.frame.may_overhang else 1.0)
        # Around a hole only bounds on a distance are known, so it takes the value that suits the match best.
        for _ in range(2 if guest.has_holes or host.has_holes else 1):
            there, back = cost.argmin(1), cost.argmin(0)
            theirs = host.most_like(guest.rows.low, back)
            ours = guest.most_like(theirs, there)
            verdict = self.judge((_saturated(ours), p), (_saturated(theirs), q), plan, features, Stopping(1e-2, 10))
            plan, moved = verdict.plan, verdict.plan.toarray()
            cost = np.where(moved > 0, -moved, cost)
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

    def heeded(self, verdict: Verdict) -> Mask:
        """The known pairs that the match agrees with."""
        if not len(self.pins):
            return np.zeros(0, dtype=bool)
        return self.frame.host.separation(self.extended(verdict)[self.pins[:, 0]], self.pins[:, 1]) < _DEFIED

    @cached_property
    def drapers(self) -> tuple[Draper, Draper] | None:
        """For the guest's samples and for all its nodes, if both shapes are surfaces."""
        guest, host, count = self.frame.guest, self.frame.host, self._guest_samples(self.samples)
        if guest.sheet is None or host.sheet is None or count < _FEWEST_TO_DRAPE:
            return None
        loose = self.frame.may_overhang
        coarse_pins = np.column_stack([guest.rows.high[:count, self.pins[:, 0]].argmin(0), self.pins[:, 1]])
        coarse = Draper(guest.coarse_sheet(count), host.sheet, coarse_pins, loose)
        return coarse, Draper(guest.sheet, host.sheet, self.pins, loose)

    def _draped(self, verdict: Verdict) -> Candidate:
        if self.drapers is None:
            return Candidate(self, verdict)
        (coarse, fine), guest, host = self.drapers, self.frame.guest, self.frame.host
        back = host.rows.high[: self.samples, verdict.partner].argmin(1) if self.frame.whole else None
        rough = coarse.settle(coarse.towards(verdict.partner, verdict.kept, 0.15, 15), _DRAPING, back)
        near = guest.nearest_samples(len(verdict.partner))
        positions = rough.carry(coarse.sheet, fine.sheet.points, near)
        pose = fine.snapped(Pose(positions, rough.turns[near], rough.partner[near]))
        return Candidate(self, verdict, pose, self._misfit(fine, pose))

    def _misfit(self, draper: Draper, pose: Pose) -> float:
        """The mean gap between the bent guest and the host, raised where little of the guest lies on it."""
        guest, sites = self.frame.guest, draper.sites
        arrows = sites.points[pose.partner] - pose.positions
        gaps = np.minimum(np.abs(np.einsum("ni,ni->n", arrows, sites.normals[pose.partner])), _WIDEST_GAP)
        lying = guest.weights * ~draper.overhanging(pose.positions, pose.partner) + 1e-12
        return float((lying @ gaps / lying.sum()) * (guest.area / lying.sum()) / guest.area**0.25)


def _anchors(verdict: Verdict) -> Anchors:
    points = np.flatnonzero(verdict.kept) if verdict.kept.any() else np.arange(len(verdict.kept))
    return Anchors(points, verdict.partner[points])


def _saturated(distances: Floats) -> Floats:
    return -_SATURATION * np.expm1(-(distances + distances.T).astype(np.float64) / (2 * _SATURATION))
