"""What is known of the answer before any search, and how close a candidate stays to it."""

import os
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from gwkit.errors import OptionError
from gwkit.geometry.size import size_from_points
from gwkit.geometry.transforms import homogeneous, scale_of
from gwkit.io.arrays import read_array
from gwkit.io.distances import is_path
from gwkit.io.formats.landmarks.slicer import RAS_TO_LPS
from gwkit.io.matches import load_match
from gwkit.io.shapes import format_of
from gwkit.matching.options import Options
from gwkit.numerics.arrays import Floats, Indices, as_floats
from gwkit.results import Match
from gwkit.shape import Shape

_RESOLUTION = 0.01  # sizes, within which two samplings cannot tell where a shape lies
_TURNS = (6 * np.pi) ** (1 / 3)  # a random rotation in space is below an angle t with the chance (t / this) ** 3
_ROUNDED = 1e-3  # by which a matrix that was printed with few digits may miss a similarity


class Prior(NamedTuple):
    """Where the files lie, and any partners that came with them.

    Attributes:
        transform: the homogeneous matrix from the source's file to the target's.
        partners: for each vertex of the source, one of the target or -1.
        insists: whether the caller gave it, so that nothing else is looked for.
    """

    transform: Floats | None = None
    partners: Indices | None = None
    insists: bool = False

    @property
    def mirrored(self) -> bool:
        return self.transform is not None and bool(np.linalg.det(self.transform) < 0)


def read_init(init: Any) -> "str | Floats | Match | None":
    """Reads a file, and checks all that does not depend on the shapes."""
    if init is None or isinstance(init, Match) or (is_path(init) and os.fspath(init) == "placed"):
        return "placed" if is_path(init) else init
    if is_path(init) and not format_of(init):
        raise OptionError(f"init is {os.fspath(init)!r}; give 'placed', a matrix, or a match's .npz file")
    if is_path(init) and format_of(init) == ".npz":
        return load_match(init)
    return _checked(read_array(init), os.fspath(init)) if is_path(init) else _checked(as_floats(init, "init"), "init")


def prior_of(init: Any, source: Shape, target: Shape, options: Options) -> tuple[Prior, Options]:
    """Without `init`: the files as they lie, and their numbering if they have the same faces.

    The options gain the scale and the hand that `init` has.
    """
    dimension, init = max(source.points.shape[1], target.points.shape[1]), read_init(init)
    if init is None:
        return Prior(as_placed(source, target, options.scale), _shared_numbering(source, target)), options
    if isinstance(init, str):
        return Prior(as_placed(source, target, options.scale), insists=True), options
    if isinstance(init, Match) and init.transform is None:
        if (len(init.source), len(init.target)) != (len(source), len(target)):
            counts = f"{len(init.source):,} and {len(init.target):,} vertices"
            raise OptionError(f"init is a match between shapes of {counts}; give one of these two, in this order")
        if not (init.target_index >= 0).any():
            raise OptionError("init is a match with no partners; leave it out")
        scale, mirrored = init.settings.get("scale"), bool(init.settings.get("mirrored"))
        prior = Prior(partners=init.target_index, insists=True)
    else:
        matrix = np.asarray(init.transform if isinstance(init, Match) else init)
        if len(matrix) - 1 < dimension or len(matrix) - 1 > max(dimension, 3):
            raise OptionError(f"init is {len(matrix)} x {len(matrix)}; give {dimension + 1} x {dimension + 1}")
        prior = Prior(matrix, insists=True)
        scale, mirrored = scale_in(matrix), prior.mirrored
    return prior, replace(options, scale=options.scale or scale, allow_mirror=options.allow_mirror or mirrored)


def scale_in(init: "str | Floats | Match | None") -> float | None:
    """That of its matrix, unless that is 1."""
    matrix = init.transform if isinstance(init, Match) else init
    return scale_of(matrix) if isinstance(matrix, np.ndarray) and abs(scale_of(matrix) - 1) > _ROUNDED else None


def chance_of_staying(points: Floats, moved: Floats) -> float:
    """That a random turn about their centre would move the points as little. A rod hardly moves about its own axis."""
    gap = np.hypot(np.sqrt(((moved - points) ** 2).sum(1).mean()), _RESOLUTION * size_from_points(points))
    variances = np.linalg.eigvalsh(np.atleast_2d(np.cov(points.T, bias=True))).clip(0)[-3:]
    radii = np.sqrt([first + second for first, second in combinations(variances, 2)] or variances)
    # With two coordinates there is one angle, and the shift counts in place of the others.
    return float(np.prod(gap / np.maximum(_TURNS * radii, gap)) ** (3 / len(radii)))


def as_placed(source: Shape, target: Shape, scale: float | None) -> Floats:
    """Only the unit changes, and the anatomical axes if both files declare theirs."""
    dimension = max(source.points.shape[1], target.points.shape[1])
    axes = RAS_TO_LPS if dimension == 3 and {source.convention, target.convention} == {"RAS", "LPS"} else 1.0
    return homogeneous((scale or 1.0) * axes * np.eye(dimension), np.zeros(dimension))


def _shared_numbering(source: Shape, target: Shape) -> Indices | None:
    """Faces that each have vertices of their own, as in an STL file, are the same for any two meshes of as many."""
    if source.faces is None or target.faces is None or len(source) != len(target) or source.faces.size <= len(source):
        return None
    return np.arange(len(source)) if np.array_equal(np.sort(source.faces), np.sort(target.faces)) else None


def _checked(matrix: Floats, name: str) -> Floats:
    """As an exact similarity."""
    remedy = "give a homogeneous matrix, as `gwkit match --transform` writes it"
    if matrix.ndim != 2 or not 1 < len(matrix) == matrix.shape[1] or not np.isfinite(matrix).all():
        raise OptionError(f"{name}: this is no square matrix of finite numbers; {remedy}")
    if not np.allclose(matrix[-1], np.eye(len(matrix))[-1], atol=_ROUNDED):
        remedy = "transpose it" if np.allclose(matrix[:, -1], np.eye(len(matrix))[-1]) else remedy
        raise OptionError(f"{name}: its last row is not zeros and a one; {remedy}")
    left, factors, right = np.linalg.svd(matrix[:-1, :-1])
    if factors[-1] <= (1 - 100 * _ROUNDED) * factors[0]:
        raise OptionError(f"{name}: it stretches or shears; give a rotation and a shift, with any one scale")
    return homogeneous(left @ right * factors.mean(), matrix[:-1, -1])
