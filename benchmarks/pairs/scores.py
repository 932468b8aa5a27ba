"""One pair's figures, and tables of them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from benchmarks.pages import table
from benchmarks.pairs.cases import Case
from gwkit.geometry.cleaning import clean
from gwkit.geometry.geodesics.dijkstra import distances_from
from gwkit.geometry.geodesics.surface_graph import geodesic_graph
from gwkit.numerics.arrays import Floats, Indices

RIGHT, CLEARLY_RIGHT, _ASTRAY, _UNMATCHED, _WORST = 10.0, 5.0, 20.0, 50.0, 100.0  # errors
_MOST_ASTRAY = 0.03  # share of the partners in a sound match; a lost limb hardly moves the mean
_PROBES = 300
_LEAST_MATCHED = 0.25  # share of the true pairs, below which a match counts as none


class Found(NamedTuple):
    partners: Indices
    confidence: Floats | None = None
    warned: bool = False


class Accuracy(NamedTuple):
    """The mean error, and whether that is right with no limb astray."""

    error: float
    sound: bool


class Score(NamedTuple):
    """`iou` is NaN if every vertex has a partner. `probes` has a confidence and an error for some matched vertices."""

    error: float
    sound: bool
    iou: float
    warned: bool
    seconds: float
    probes: Floats


class Judge:
    """Measures any number of answers to one case, at the source's `vertices`, which all have a true partner."""

    def __init__(self, case: Case, rng: np.random.Generator) -> None:
        self._case, has_partner = case, case.truth[:, 1] >= 0
        self.is_partial = not has_partner.all()
        self.vertices, self._true = rng.permutation(case.truth[has_partner])[:_PROBES].T
        if case.unit is None:
            self._target = target = clean(case.target, keep_debris=True)
            self._paths = distances_from(geodesic_graph(target), target.new_index[self._true])

    def errors(self, partners: Indices) -> Floats:
        """In percent, and NaN where there is no partner."""
        points = self._case.target.points
        errors, unit = np.linalg.norm(points[partners] - points[self._true], axis=1), self._case.unit
        if unit is None:
            along = self._paths[np.arange(len(partners)), self._target.new_index[partners]]
            errors, unit = np.where(np.isfinite(along), along, errors), self._target.areas.sum() ** 0.5
        return np.where(partners >= 0, 100 * errors / unit, np.nan)

    def accuracy(self, partners: Indices) -> Accuracy:
        """An unmatched vertex counts as an error of 50, unless the truth names some without a partner."""
        errors = self.errors(partners)
        if np.sum(partners >= 0) <= _LEAST_MATCHED * len(partners):
            return Accuracy(_UNMATCHED, False)
        errors = errors[partners >= 0] if self.is_partial else errors
        error = min(float(np.nan_to_num(errors, nan=_UNMATCHED).mean()), _WORST)
        return Accuracy(error, error <= RIGHT and bool(np.sum(errors > _ASTRAY) <= max(_MOST_ASTRAY * len(errors), 1)))


def scored(case: Case, found: Found, seconds: float, rng: np.random.Generator) -> Score:
    has, got, judge = case.truth[:, 1] >= 0, found.partners[case.truth[:, 0]] >= 0, Judge(case, rng)
    iou, partners = np.nan if has.all() else (has & got).sum() / (has | got).sum(), found.partners[judge.vertices]
    probes: Floats = np.zeros((0, 2))
    if found.confidence is not None and not case.unit:
        probes = np.column_stack([found.confidence[judge.vertices], judge.errors(partners)])[partners >= 0]
    return Score(*judge.accuracy(partners), iou, found.warned, seconds, probes)


def summary(suites: dict[str, list[Score]]) -> str:
    rows = [[name, *_figures(scores)] for name, scores in suites.items()]
    rows.append(["all", *_figures([each for scores in suites.values() for each in scores])])
    return table(["Suite", "Pairs", "Right", "Sound", "Error", "IoU", "Silent", "False alarms", "Seconds"], rows)


def _figures(scores: Sequence[Score]) -> list[object]:
    errors, sound, ious, warned, seconds = (np.array(column) for column in [*zip(*scores, strict=True)][:5])
    iou, alarms = f"{np.nanmean(ious):.2f}" if np.isfinite(ious).any() else "", warned[sound & (errors < CLEARLY_RIGHT)]
    counts, warnings = (
        (len(scores), (errors <= RIGHT).sum(), sound.sum()),
        ((~warned & ~sound).sum(), f"{alarms.sum()} of {len(alarms)}"),
    )
    return [*counts, f"{errors.mean():.2f}", iou, *warnings, f"{seconds.mean():.1f}"]


def calibration(scores: Sequence[Score]) -> str:
    confidence, errors = np.concatenate([each.probes for each in scores]).T
    rows = []
    for low, high in pairwise((0, 0.4, 0.6, 0.8, 1)):
        if (inside := (confidence > low) & (confidence <= high)).any():
            close = np.mean(errors[inside] <= CLEARLY_RIGHT)
            rows.append(
                [f"{low} to {high}", f"{inside.mean():.0%}", f"{confidence[inside].mean():.2f}", f"{close:.0%}"]
            )
    return table(["Confidence", "Share of vertices", "Mean confidence", "Within 5 % of the size"], rows)
