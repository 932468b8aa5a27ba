"""Numbers that partners should have alike: the caller's own for each vertex, and colours.

They are scaled here, once, so that a squared distance of 1 between two rows is as much as a pair is allowed.
"""

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from gwkit.errors import InputError, OptionError
from gwkit.geometry.clean_shape import CleanShape
from gwkit.io.vertex_numbers import as_vertex_table, paired
from gwkit.matching.options import Options
from gwkit.numerics.arrays import ROUNDING, Floats
from gwkit.numerics.axes import on_principal_axes
from gwkit.shape import Shape


def feature_cost(own: Floats, theirs: Floats) -> Floats:
    """Between the rows of two arrays, in tolerances. It levels off, so that a stain does not outweigh the shape."""
    return _levelled(((own - theirs) ** 2).sum(-1))


def feature_costs(own: Floats, theirs: Floats) -> Floats:
    """The same between every two rows."""
    return _levelled(cdist(own, theirs, "sqeuclidean"))


def _levelled(squares: Floats) -> Floats:
    return 2 * squares / (1 + squares)


def comparable_features(
    shapes: tuple[Shape, Shape], cleaned: tuple[CleanShape, CleanShape], given: tuple[Any, Any], options: Options
) -> list[Floats] | None:
    """A row for each vertex of the source's file and of the target's, or None if there is nothing to compare."""
    kinds = []
    if options.color_weight:
        kinds.append([_colors(shape) * options.color_weight**0.5 / options.config.features.color for shape in shapes])
    if given[0] is not None or given[1] is not None:
        tables = _in_tolerances(*_read(shapes, cleaned, given), options)
        kinds += [[table * options.feature_weight**0.5 for table in tables]] if options.feature_weight else []
    return [np.hstack(columns) for columns in zip(*kinds, strict=True)] or None


def _colors(shape: Shape) -> Floats:
    if shape.colors is None:
        raise InputError(f"{shape.name}: has no vertex colours; export it with them, or leave out the colour weight")
    return np.nan_to_num(shape.colors)


def _read(
    shapes: tuple[Shape, Shape], cleaned: tuple[CleanShape, CleanShape], given: tuple[Any, Any]
) -> tuple[list[Floats], list[Floats], str]:
    """Each side's table, the rows of those vertices that are in use, and a name for both."""
    if given[0] is None or given[1] is None:
        raise OptionError("only one shape has features; give both source_features and target_features")
    own, theirs = paired(*map(as_vertex_table, given, shapes, ("source_features", "target_features")))
    tables = [own.filled(cleaned[0].new_index >= 0), theirs.filled(cleaned[1].new_index >= 0)]
    used = [table[shape.original] for table, shape in zip(tables, cleaned, strict=True)]
    return tables, used, f"{own.name} and {theirs.name}"


def _in_tolerances(tables: list[Floats], used: list[Floats], name: str, options: Options) -> list[Floats]:
    """Each column counts alike, whatever its unit. Noisy features, whose best pairs differ too, are allowed more."""
    config = options.config
    own, theirs = (rows[:: 1 + len(rows) // config.rigid.probes] for rows in used)
    both = np.vstack([own, theirs])
    largest = np.abs(both).max(0) + np.finfo(float).tiny  # divided out first, so that no square overflows
    centre, spread = (both / largest).mean(0), (both / largest).std(0)
    if not (varies := spread > ROUNDING).any():
        raise InputError(f"{name}: every vertex has the same features; give some that vary, or leave them out")

    def standardised(rows: Floats) -> Floats:
        return (rows[:, varies] / largest[varies] - centre[varies]) / spread[varies]

    project = on_principal_axes(standardised(both), config.many_dimensions.principal_axes)
    squares = cdist(project(standardised(own)), project(standardised(theirs)), "sqeuclidean")
    noise = min(np.median(squares.min(0)), np.median(squares.min(1)))
    tolerance = np.sqrt(config.features.tolerance * squares.mean() + 2 * noise)
    return [project(standardised(table)) / tolerance for table in tables]
