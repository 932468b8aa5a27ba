"""From what the caller gave for one side to a cleaned shape."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.cleaning import clean
from gwkit.geometry.drawing import drawn_from
from gwkit.io.distances import as_distances, is_path, recognised_distances
from gwkit.io.formats.common.faults import warn_about
from gwkit.io.objects import as_shape
from gwkit.io.vertex_numbers import as_vertex_weights
from gwkit.matching.config import Config
from gwkit.matching.features import comparable_features
from gwkit.matching.many_dimensions import reduced
from gwkit.matching.options import Options
from gwkit.matching.preparation import PreparedShape
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape
from gwkit.space import Space


class Side(NamedTuple):
    """A shape as it was given; and cleaned, with the weights and features to match by."""

    shape: Shape
    prepared: PreparedShape

    @property
    def has_more_than_shape(self) -> bool:
        cleaned = self.prepared.cleaned
        return cleaned.given_weights is not None or cleaned.given_distances is not None


def read_side(given: Any, weights: Any, side: str, options: Options) -> Side:
    name = os.fspath(given) if is_path(given) else side
    distances = _distances(given, name, options.metric)
    shape = as_shape(given, side) if distances is None else drawn_from(distances, name)
    if weights is None and isinstance(given, Space):
        weights = given.weights
    if weights is not None:
        weights = as_vertex_weights(weights, shape, f"{side}_weights")
        weights = weights / weights.max()
    absent = np.zeros(len(shape), dtype=bool) if weights is None else weights == 0
    if distances is None:
        present = replace(shape, points=np.where(absent[:, None], np.nan, shape.points)) if absent.any() else shape
        cleaned = clean(present, keep_debris=True)  # it is none if the other shape has it too
        _warn_if_coincident(present, cleaned, options.config)
        cleaned = replace(cleaned, points=reduced(cleaned.points, options.config))
    else:
        cleaned = CleanShape(shape.points, None, np.zeros(3), np.arange(len(shape))).without(
            absent, "points without mass"
        )
    cleaned = replace(cleaned, given_weights=weights, given_normals=shape.normals)
    return Side(shape, PreparedShape(replace(cleaned, given_distances=distances)))


def _warn_if_coincident(shape: Shape, cleaned: CleanShape, config: Config) -> None:
    """A mesh's vertices coincide at every seam."""
    count, distinct = int(shape.finite.sum()), len(cleaned.points)
    if cleaned.faces is None and distinct <= (1 - config.preparation.coincident_share) * count:
        cause = f"its {count:,} points coincide in {distinct:,} places, and those in one place get one partner"
        cause = cause if distinct > 1 else f"all its {count:,} points coincide, so it has no shape to match"
        warn_about(shape.name, f"{cause}; check the coordinates, and write missing ones as NaN")


def _distances(given: Any, name: str, metric: str) -> Floats | None:
    if isinstance(given, Space):
        return as_distances(given.cost ** (1 / (given.power or 1)), name)
    return as_distances(given, name) if metric == "precomputed" else recognised_distances(given, name)


def with_features(sides: tuple[Side, Side], given: tuple[Any, Any], options: Options) -> Sequence[Side]:
    """With the caller's features and, if they count, the colours."""
    source, target = sides
    cleaned = source.prepared.cleaned, target.prepared.cleaned
    if (tables := comparable_features((source.shape, target.shape), cleaned, given, options)) is None:
        return sides
    return [
        Side(side.shape, PreparedShape(replace(shape, given_features=table)))
        for side, shape, table in zip(sides, cleaned, tables, strict=True)
    ]
