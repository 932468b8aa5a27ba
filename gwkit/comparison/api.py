"""`gwkit.compare`."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from gwkit import threads as threading
from gwkit.comparison.outer_side import facing_outwards
from gwkit.comparison.result import Comparison
from gwkit.doubts import Doubt
from gwkit.errors import GwkitWarning, InputError, OptionError
from gwkit.geometry import moving
from gwkit.geometry.signed_distance import SignedDistance
from gwkit.geometry.transforms import apply
from gwkit.io.objects import as_shape_in_space
from gwkit.io.stable import names_field, stable_parts
from gwkit.matching.api import match_sides
from gwkit.matching.inputs import read_side
from gwkit.matching.options import Options
from gwkit.matching.prior import as_placed, read_init, scale_in
from gwkit.numerics.arrays import Floats, as_count, as_number
from gwkit.runtime.progress import report
from gwkit.shape import Shape
from gwkit.solvers.method import Method


def compare(
    scan: Any,
    reference: Any,
    tolerance: float | None = None,
    *,
    align: bool = True,
    init: Any = None,
    stable: Any = None,
    landmarks: Any = None,
    scale: float | None = None,
    method: str = "pgw",
    backend: str = "numba",
    seed: int = 0,
    threads: int | None = None,
) -> Comparison:
    """Align a scan on what has not changed, and give each of its points its signed distance from a reference.

    Args:
        scan: a shape in 3D, as `match` takes it.
        reference: likewise. Distances are exact to a mesh's faces, and along local normals to a cloud.
        tolerance: the largest distance that is acceptable, in the reference's unit.
        align: False leaves both where they are.
        init: as for `match`.
        stable: what to align on: a mask of the scan's vertices, as an array or a file; or "NAME=VALUE,VALUE" for
            some values of a field, in either shape.
        landmarks: as for `match`.
        scale: the factor from the scan's lengths to the reference's. It is never fitted, as that would hide shrinkage.

    Returns:
        A `Comparison`. Its `deviation` is positive outside the reference, or above it if it is a terrain.

    Examples:
        >>> import trimesh
        >>> block = trimesh.creation.box([3, 2, 1])
        >>> gwkit.compare([[0, 0, 0.6], [1.3, 0, 0]], block, align=False).deviation.round(3)
        array([ 0.1, -0.2])
    """
    chosen = Method.named(method, backend, "square", {})
    tolerance = None if tolerance is None else as_number(tolerance, "tolerance", at_least=0)
    scale = None if scale is None else as_number(scale, "scale", at_least=1e-15, at_most=1e15)
    for name, given in {"init": init, "stable": stable, "landmarks": landmarks}.items():
        if given is not None and not align:
            raise OptionError(f"{name} guides the alignment, which was switched off; leave one of them out")
    with threading.limited(None if threads is None else as_count(threads, "threads")), threading.single_blas():
        report("Reading")
        init, scan, reference = read_init(init), _checked(scan, "scan"), _checked(reference, "reference")
        scale = scale or scale_in(init) or scan.units_in(reference)
        transform, doubts = as_placed(scan, reference, scale), tuple[Doubt, ...]()
        if align:
            options = Options(rigid=True, scale=scale, seed=seed, expects_change=True)
            parts = stable_parts([stable, stable if names_field(stable) else None], [scan, reference])
            source, target = threading.spread(lambda part: read_side(part, None, "shape", options), parts)
            found = match_sides(source, target, chosen, options, landmarks, init)
            assert found.transform is not None
            transform, doubts = found.transform, found.doubts
        report("Measuring")
        mirrored = bool(np.linalg.det(transform) < 0)
        moved = moving.moved(scan, apply(transform, scan.points), reference, transform, mirrored)
        deviation = _deviation(moved, reference)
    for doubt in doubts:
        warnings.warn(doubt, GwkitWarning, stacklevel=2)
    moved = replace(moved, fields={**moved.fields, "deviation": deviation})
    return Comparison(moved, reference, deviation, transform, tolerance, doubts)


def _checked(given: Any, name: str) -> Shape:
    shape = as_shape_in_space(given, name)
    if shape.points.shape[1] != 3:
        raise InputError(f"{shape.name}: its points have {shape.points.shape[1]} coordinates; compare surfaces in 3D")
    if not shape.finite.any():
        raise InputError(f"{shape.name}: no point has finite coordinates, so there is nothing to compare")
    return shape


def _deviation(scan: Shape, reference: Shape) -> Floats:
    surface, finite, deviation = facing_outwards(reference), scan.finite, np.full(len(scan), np.nan)
    found = SignedDistance.of(surface)(scan.points[finite] - surface.origin)
    if found.beyond.all():
        raise InputError(f"{scan.name}: none of it lies over {reference.name}; check their units, and align them")
    deviation[finite] = np.where(found.beyond, np.nan, found.distances)
    return deviation
