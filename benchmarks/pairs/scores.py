"""One pair's figures, and tables of them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

import gwkit
from benchmarks.pages import table
from benchmarks.pairs.cases import Case
from gwkit.numerics.arrays import Floats, Indices

RIGHT, CLEARLY_RIGHT, _UNMATCHED, _WORST = 10.0, 5.0, 50.0, 100.0  # errors
_PROBES = 300
_LEAST_MATCHED = 0.25  # share of the true pairs, below which a match counts as none


class Found(NamedTuple):
    partners: Indices
    confidence: Floats | None = None
    warned: bool = False


class Score(NamedTuple):
    """`iou` is NaN if every vertex has a partner. `probes` has a confidence and an error for some matched vertices."""

    error: float
    iou: float
    warned: bool
    seconds: float
    probes: Floats


def scored(case: Case, found: Found, seconds: float, rng: np.random.Generator) -> Score:
    """An unmatched vertex counts as an error of 50, unless the truth names some without a partner: then as IoU."""
    has, got = case.truth[:, 1] >= 0, found.partners[case.truth[:, 0]] >= 0
    iou = np.nan if has.all() else (has & got).sum() / (has | got).sum()
    if (has & got).sum() < _LEAST_MATCHED * has.sum():
        return Score(_UNMATCHED, iou, found.warned, seconds, np.zeros((0, 2)))
    pairs = rng.permutation(case.truth[has & got])[:_PROBES]
    if case.unit:
        misses = case.target.points[found.partners[pairs[:, 0]]] - case.target.points[pairs[:, 1]]
        errors = 100 * np.linalg.norm(misses, axis=1) / case.unit
    else:
        pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
        errors = gwkit.evaluate(found.partners, pairs, source=case.source, target=case.target).errors
    missing = 1 - got.mean() if has.all() else 0.0
    is_calibrated = found.confidence is not None and not case.unit and len(errors) == len(pairs)
    probes = np.column_stack([np.asarray(found.confidence)[pairs[:, 0]], errors]) if is_calibrated else np.zeros((0, 2))
    return Score(min((1 - missing) * errors.mean() + missing * _UNMATCHED, _WORST), iou, found.warned, seconds, probes)


def summary(suites: dict[str, list[Score]]) -> str:
    rows = [[name, *_figures(scores)] for name, scores in suites.items()]
    rows.append(["all", *_figures([each for scores in suites.values() for each in scores])])
    return table(["Suite", "Pairs", "Right", "Error", "IoU", "Wrong, no warning", "False alarms", "Seconds"], rows)


def _figures(scores: Sequence[Score]) -> list[object]:
    errors, ious, warned, seconds = (np.array(column) for column in [*zip(*scores, strict=True)][:4])
    iou, alarms = f"{np.nanmean(ious):.2f}" if np.isfinite(ious).any() else "", warned[errors < CLEARLY_RIGHT]
    right, silent = (errors <= RIGHT).sum(), (~warned & (errors > RIGHT)).sum()
    return [
        len(scores),
        right,
        f"{errors.mean():.2f}",
        iou,
        silent,
        f"{alarms.sum()} of {len(alarms)}",
        f"{seconds.mean():.1f}",
    ]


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
