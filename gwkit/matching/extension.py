"""From a match between samples to a partner, and a confidence in it, for every vertex."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gwkit.arrays import Floats, Indices, Mask
from gwkit.geometry.body import Body
from gwkit.geometry.elastic import turned
from gwkit.geometry.nearest import nearest_in_bands
from gwkit.geometry.sheet import MIRROR
from gwkit.matching.contest import Candidate
from gwkit.matching.domain import Domain
from gwkit.matching.draping import Pose
from gwkit.matching.frames import Frame
from gwkit.matching.proposals import LEEWAY

_POLISH = (0.2, 15), (0.1, 15), (0.04, 10), (0.02, 5)
_NORMAL_LENGTH = 0.01
_LEAP = 0.07  # a nearest vertex further than this along the surface lies on another limb
_FARTHEST, _FARTHEST_FROM_PART, _RIM_SLACK = 0.06, 0.025, 0.004
_HALVING_DISTORTION, _HALVING_UNEASE = 0.15, 0.3  # at which the confidence is halved


class Partners(NamedTuple):
    """One entry for each of the source's points."""

    partner: Indices
    matched: Mask
    confidence: Floats
    distortion: Floats

    def at(self, entries: Indices) -> "Partners":
        return Partners._make(np.take(values, entries) for values in self)


def by_distances(best: Candidate, trust: Floats) -> Partners:
    """Each vertex goes where its node goes. `trust` scales the confidence of each of the guest's nodes."""
    frame, verdict = best.contest.frame, best.verdict
    guest, host, there = frame.guest, frame.host, best.contest.extended(verdict)
    distortion = _distortion(best, there)
    confidence, kept = trust / (1 + (distortion / _HALVING_DISTORTION) ** 2), _kept(best)
    if not frame.swapped:
        return Partners(host.nodes[there], kept, confidence, distortion).at(guest.cell)
    # A node of the larger shape belongs to the nearest sample that some node of the smaller one went to.
    gaps = np.where(kept, host.rows.high[:, there], np.inf)
    nearest = host.nearest_samples(host.samples)
    back, gap = gaps.argmin(1)[nearest], gaps.min(1)[nearest]
    back[there[kept]], gap[there[kept]] = np.flatnonzero(kept), 0
    covered = gap <= (0 if len(host.nodes) == host.samples else 1.5 * (guest.area / len(guest.nodes)) ** 0.5)
    return Partners(guest.nodes[back], covered, confidence[back], distortion[back]).at(host.cell)


def draped(best: Candidate, trust: Floats) -> Partners:
    """Bend the guest onto the host, and take nearest vertices."""
    frame, task = best.contest.frame, best.contest.task
    pose, strain, unease = _polished(best)
    guest_body, host_body = (task.target, task.source) if frame.swapped else (task.source, task.target)
    bent, fixed = (
        _oriented(guest_body, frame.guest, frame.mirrored, pose),
        _oriented(host_body, frame.host, False, None),
    )
    source, target = (fixed, bent) if frame.swapped else (bent, fixed)
    partner, node, leapt = _nearest(frame, pose, source, target)
    gaps = np.linalg.norm(source[:, :3] - target[partner, :3], axis=1)
    kept = _kept(best) | (frame.may_overhang and task.options.lam is None)
    matched = kept[node] & ~leapt & _within_reach(frame, task.target, partner, gaps)
    confidence = trust / (1 + (unease / _HALVING_UNEASE) ** 2)
    return Partners(partner, matched, confidence[node], strain[node])


def _polished(best: Candidate) -> tuple[Pose, Floats, Floats]:
    """The final pose, its strain at each of the guest's nodes, and that plus the change in distances."""
    assert best.contest.drapers is not None and best.pose is not None
    draper, frame = best.contest.drapers[1], best.contest.frame
    distances = frame.host.rows.high
    back = distances[:, best.partner].argmin(1)[frame.host.nearest_samples(frame.host.samples)] if frame.whole else None
    pose = draper.settle(best.pose, _POLISH, back)
    strain = draper.sheet.smoothed(draper.elastic.strain(pose.positions, pose.turns), 1)
    return pose, strain, draper.sheet.smoothed(strain + _distortion(best, pose.partner), 3)


def _nearest(frame: Frame, pose: Pose, source: Floats, target: Floats) -> tuple[Indices, Indices, Mask]:
    """For each source point: its partner, the guest's node of that pair, and whether it leapt to another limb."""
    guest, host = frame.guest, frame.host
    partner = nearest_in_bands(KDTree(target, balanced_tree=False), source)[1]
    if frame.swapped:
        node = guest.cell[partner]
        return partner, node, (host.separation(pose.partner[node], host.cell) > _LEAP) & (not frame.whole)
    # The pose says where each point of the guest belongs, so a leap can be undone.
    sites = pose.partner[guest.cell]
    leapt = host.separation(sites, host.cell[partner]) > _LEAP
    return np.where(leapt, host.nodes[sites], partner), guest.cell, np.zeros_like(leapt)


def _within_reach(frame: Frame, target: Body, partner: Indices, gaps: Floats) -> Mask:
    """The source points that lie neither far from the target nor beyond its rim."""
    domain = frame.guest if frame.swapped else frame.host
    assert domain.sheet is not None
    spacing = _vertex_spacing(target, domain)[partner]
    at_rim = domain.sheet.rim[domain.cell[partner]] & (frame.swapped or domain.is_open or frame.may_overhang)
    beyond_rim = at_rim & (gaps > 1.2 * spacing + _RIM_SLACK)
    farthest = _FARTHEST_FROM_PART if frame.swapped and not frame.whole else _FARTHEST
    return ~beyond_rim & (gaps <= spacing + farthest)


def _oriented(body: Body, domain: Domain, mirrored: bool, pose: Pose | None) -> Floats:
    """Each point's position and scaled normal, in the frame's unit and, with a pose, bent."""
    assert domain.sheet is not None
    flip = MIRROR if mirrored else 1.0
    points, normals = body.points / domain.unit * flip, domain.sheet.normals[domain.cell]
    if body.faces is not None:
        own = body.normals * flip
        normals = own if np.vdot(own, normals) >= 0 else -own
    if pose is not None:
        points, normals = pose.carry(domain.sheet, points, domain.cell), turned(normals, pose.turns[domain.cell])
    return np.column_stack([points, _NORMAL_LENGTH * normals])


def _vertex_spacing(body: Body, domain: Domain) -> Floats:
    areas = (domain.weights / np.bincount(domain.cell))[domain.cell]
    return np.sqrt(areas if body.faces is None else np.maximum(areas, body.areas / domain.unit**2))


def _kept(best: Candidate) -> Mask:
    """The guest's nodes near which the discrepancy matched the samples."""
    guest, kept = best.contest.frame.guest, best.verdict.kept
    nearest = kept[guest.nearest_samples(len(kept))]
    # On a surface a lone sample is dropped only because the host's cell there was full.
    return nearest if guest.sheet is None else guest.sheet.smoothed(nearest.astype(float), 2) > 0.3


def _distortion(best: Candidate, there: Indices) -> Floats:
    """For each of the guest's nodes, by what share its distances to the samples near it change."""
    guest, host = best.contest.frame.guest, best.contest.frame.host
    points = np.flatnonzero(best.verdict.kept)[:200]
    if not len(points):
        return np.ones(len(there))
    # A partner need not be a sample of the host, so the nearest one stands in for it.
    sites = host.rows.high[:, there[points]].argmin(0)
    own, theirs = guest.between(points, slice(None)), host.between(sites, there)
    gaps = np.maximum(np.maximum(own.low - theirs.high, theirs.low - own.high), 0)
    weights = LEEWAY.sharpness(own.low) ** 4
    return ((weights * gaps).sum(0) / np.maximum((weights * own.low).sum(0), 1e-12)).astype(np.float64)
