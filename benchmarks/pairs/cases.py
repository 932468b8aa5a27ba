"""A folder's pairs, and the changes that keep a matcher from reading the answer off the files."""

import csv
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import expm
from scipy.stats import special_ortho_group

import gwkit
from gwkit.geometry.size import size_from_points
from gwkit.geometry.topology import unit
from gwkit.geometry.transforms import apply, kabsch
from gwkit.io.pairs import as_truth
from gwkit.numerics.arrays import Indices

_LOST, _DISPUTED = 0.1, 0.02  # shares of the target's vertices: broken off; and on either side of the break

_MOST_TURN, _MOST_SHIFT = np.radians(15), 0.05  # and sizes, of a rough placement
PLACEMENTS = "random", "centred", "kept", "rough"


@dataclass(frozen=True)
class Case:
    """`truth` has rows of a source vertex and its partner or -1. A `unit` makes errors straight, in % of it.

    A `placement` is the only one that makes sense for it, besides a random one.
    """

    source: gwkit.Shape
    target: gwkit.Shape
    truth: Indices
    unit: float | None
    options: dict[str, Any] = field(default_factory=dict)
    placement: str | None = None


def listed(folder: Path) -> list[dict[str, str]]:
    with (folder / "pairs.csv").open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def loaded(folder: Path, row: dict[str, str]) -> Case:
    source, target = (gwkit.load(folder / row[side]) for side in ("source", "target"))
    return Case(source, target, as_truth(folder / row["truth"], source, target), float(row.get("unit") or 0) or None)


def disguised(case: Case, rng: np.random.Generator, placement: str = "random") -> Case:
    """Each shape shuffled and placed; and both rescaled by one factor. Only points and faces are kept.

    Args:
        placement: "random"; "centred" and turned at random; "kept" as the files have it; or "rough", which is
            the true one but for up to 15 degrees and a twentieth of the smaller shape.
    """
    factor, shapes, numbers = 10 ** rng.uniform(-2, 2), [], []
    for shape in (_roughly_placed(case, rng) if placement == "rough" else case.source), case.target:
        order, dimension = rng.permutation(len(shape)), shape.points.shape[1]
        points, shift = shape.points[order], rng.normal(size=dimension) * np.nanstd(shape.points, axis=0).max()
        if placement in ("random", "centred"):
            points = points @ special_ortho_group.rvs(dimension, random_state=rng)
            points = points + (shift if placement == "random" else -np.nanmean(points, axis=0))
        numbers.append(np.append(np.argsort(order), -1))
        shapes.append(gwkit.Shape(factor * points, None if shape.faces is None else numbers[-1][shape.faces]))
    truth = np.column_stack([numbers[0][case.truth[:, 0]], numbers[1][case.truth[:, 1]]])
    return replace(case, source=shapes[0], target=shapes[1], truth=truth, unit=case.unit and case.unit * factor)


def _roughly_placed(case: Case, rng: np.random.Generator) -> gwkit.Shape:
    """The source. Without true pairs it stays as it is."""
    if not len(pairs := case.truth[case.truth[:, 1] >= 0]):
        return case.source
    own, theirs = case.source.points[pairs[:, 0]], case.target.points[pairs[:, 1]]
    points, centre = apply(kabsch(own, theirs, np.ones(len(own))), case.source.points), theirs.mean(0)
    skew, shift = rng.normal(size=(len(centre),) * 2), unit(rng.normal(size=len(centre)))
    amount, size = rng.uniform(), min(size_from_points(each.points) for each in (case.source, case.target))
    turn = expm(amount * _MOST_TURN * (skew - skew.T) / np.linalg.norm(skew - skew.T, 2))
    return replace(case.source, points=(points - centre) @ turn + centre + amount * _MOST_SHIFT * size * shift)


def resized(case: Case, rng: np.random.Generator) -> Case:
    factor = rng.uniform(1.1, 1.4) ** rng.choice([-1, 1])
    return replace(case, source=replace(case.source, points=factor * case.source.points))


def mirrored(case: Case, rng: np.random.Generator) -> Case:
    return replace(case, source=replace(case.source, points=case.source.points * [-1, 1, 1]).turned_over())


def chipped(case: Case, rng: np.random.Generator) -> Case:
    """The target loses what lies nearest to its tip in a random direction. Pairs close to the break are not judged."""
    points, (own, theirs) = case.target.points, case.truth.T
    gaps = np.linalg.norm(points - points[np.argmax(points @ rng.normal(size=3))], axis=1)
    inner, edge, outer = np.quantile(gaps, [_LOST - _DISPUTED, _LOST, _LOST + _DISPUTED])
    target = replace(case.target, points=np.where(gaps[:, None] > edge, points, np.nan)).only_finite()
    is_lost, is_kept = (theirs < 0) | (gaps[theirs] < inner), (theirs >= 0) & (gaps[theirs] > outer)
    truth = np.column_stack([own, np.where(is_kept, np.cumsum(gaps > edge)[theirs] - 1, -1)])
    return replace(case, target=target, truth=truth[is_lost | is_kept])


CHANGES = {"size": resized, "mirror": mirrored, "chip": chipped}
