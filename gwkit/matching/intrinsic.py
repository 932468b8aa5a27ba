"""The route for shapes that bend: search by the distances inside each, harder only while nothing fits well."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gwkit import threads
from gwkit.arrays import Floats
from gwkit.geometry.body import Body
from gwkit.geometry.surface import Surface
from gwkit.matching import extension
from gwkit.matching.contest import Candidate, Contest
from gwkit.matching.domain import Domain
from gwkit.matching.frames import likely_frames, unlikely_frames
from gwkit.matching.proposals import DISTINCT
from gwkit.matching.task import MIRROR_DOUBT, POOR_FIT_DOUBT, RIVAL_DOUBT, Finding, Task
from gwkit.memory import require_memory
from gwkit.progress import report

_NODES = 2500
_SAMPLES, _SAMPLES_FOR_SLOW_LOSS = 400, 120
_LEAST_ROWS = 500
_BYTES_PER_DISTANCE = 80  # both shapes, with their working copies
_RIVAL_SCORE = 1.08  # times the best
# Scores with and without a pose, below which a match is convincing, and above which it is poor.
_CONVINCING, _POOR = {True: 6.5e-4, False: 0.015}, {True: 11e-4, False: 0.03}


def sample_count(task: Task) -> int:
    return task.options.samples or (_SAMPLES if task.method.loss.split else _SAMPLES_FOR_SLOW_LOSS)


def domains(task: Task, metric: str) -> list[Domain]:
    rows = max(sample_count(task), _LEAST_ROWS)
    nodes = max(_NODES, rows)
    most = max(len(task.source.points), len(task.target.points))
    require_memory(_BYTES_PER_DISTANCE * min(rows, most) * min(nodes, most), min(rows, most), "a sample")
    report("Measuring distances")

    def domain(body: Body) -> Domain:
        if body.given_distances is not None:
            return Domain.of_matrix(body.given_distances, body.original, nodes, rows)
        if metric == "euclidean" or (metric == "precomputed" and body.faces is None):
            return Domain.across(body.points, nodes, rows)
        measured = Domain.along(Surface.of(body, nodes, task.rng()), rows)
        return measured.without_space() if metric == "precomputed" else measured

    return threads.spread(lambda body: domain(body).dressed(body), (task.source, task.target))


def search(task: Task, source: Domain, target: Domain) -> list[Candidate]:
    """All refined candidates, the best first. Landmarks that the others outvote are left out of the search."""
    found = _candidates(task, source, target)
    heeded = found[0].contest.heeded(found[0].verdict)
    if heeded.all() or heeded.sum() <= len(heeded) / 2:
        return found
    outvoted = np.flatnonzero(task.usable)[~heeded]
    return _candidates(replace(task, known=np.delete(task.known, outvoted, axis=0)), source, target)


def _candidates(task: Task, source: Domain, target: Domain) -> list[Candidate]:
    found: list[Candidate] = []
    for done, (contests, thorough) in enumerate(_rounds(task, source, target, found)):
        report("Searching", done, done + 2)
        for contest in contests:
            found += contest.run(thorough=thorough)
        found.sort(key=lambda candidate: candidate.score)
        if convincing(found[0]):
            break
    return found if task.options.allow_mirror else _unmirrored(found)


def _unmirrored(found: list[Candidate]) -> list[Candidate]:
    """Without a surface the search is blind to left and right, so mirror images are dropped if anything else fits."""
    proper = [candidate for candidate in found if not candidate.mirrored]
    return proper if proper and (not poor(proper[0]) or poor(found[0])) else found


def _rounds(task: Task, source: Domain, target: Domain, found: list[Candidate]) -> Iterator[tuple[list[Contest], bool]]:
    """(contests, thorough) in order of promise. `found` is what the rounds so far have found."""
    samples, tried = sample_count(task), []
    for frames in likely_frames(source, target, task.options):
        if not found or poor(found[0]) or frames[0].may_overhang:
            tried.append([Contest(task, frame, samples) for frame in frames])
            yield tried[-1], False
    yield list(dict.fromkeys([*tried[0], found[0].contest])), True
    for frames in unlikely_frames(source, target, task.options, tried[0][0].frame):
        if poor(found[0]):
            yield [Contest(task, frame, samples) for frame in frames], False


def convincing(candidate: Candidate) -> bool:
    return candidate.score < _CONVINCING[candidate.pose is not None]


def poor(candidate: Candidate) -> bool:
    return candidate.score > _POOR[candidate.pose is not None]


def finish(found: list[Candidate], metric: str) -> Finding:
    """The best candidate, at full resolution."""
    best = found[0]
    contest, frame = best.contest, best.contest.frame
    report("Refining")
    rivalry = _rivalry(best, found[1:])
    trust = rivalry * min(1.0, (_POOR[best.pose is not None] / max(best.score, 1e-12)) ** 3)
    polished = best.pose is not None and contest.task.options.refine
    partner, matched, confidence, distortion = (extension.draped if polished else extension.by_distances)(best, trust)
    doubts = [POOR_FIT_DOUBT] if poor(best) else [RIVAL_DOUBT] if np.mean(rivalry < 0.8) > 0.1 else []
    if best.mirrored and not contest.task.options.allow_mirror:
        doubts.append(MIRROR_DOUBT)
    ratio = frame.guest.area ** (-1 if frame.swapped else 1)
    settings = {
        "metric": metric,
        "relation": "overlap" if frame.may_overhang else "whole" if frame.whole else "part",
        "scale": frame.scale,
        "mirrored": best.mirrored,
        "samples": contest.samples,
        "lam": contest.judge.tolerance,
        "parameters": best.verdict.parameters,
    }
    return Finding(
        contest.task, partner, matched, confidence, distortion, best.verdict.value, settings, ratio, None, doubts
    )


def _rivalry(best: Candidate, others: list[Candidate]) -> Floats:
    """For each of the guest's nodes, its share of belief once the close runners-up that disagree have had theirs."""
    frame, against = best.contest.frame, np.zeros(len(best.partner))
    for other in others:
        odds = ((best.score + 1e-9) / (other.score + 1e-9)) ** (1 / np.log(_RIVAL_SCORE))
        if odds > 0.02:
            same_guest = other.contest.frame.swapped == frame.swapped
            apart = frame.host.separation(best.partner, other.partner) > DISTINCT if same_guest else 1.0
            against = np.maximum(against, odds * apart)
    return 1 / (1 + against)
