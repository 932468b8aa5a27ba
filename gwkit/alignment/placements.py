"""Where the scans lie before they are aligned."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gwkit.alignment.result import Alignment
from gwkit.errors import OptionError
from gwkit.geometry.transforms import scale_of
from gwkit.io.distances import is_path
from gwkit.matching.prior import as_placed, read_init
from gwkit.numerics.arrays import Floats
from gwkit.results import Match
from gwkit.shape import Shape

_SAME_UNIT = 0.01  # relative difference of two scales, which a fit may leave


def placements(init: Any, scans: Sequence[Shape], factors: Sequence[float]) -> list[Floats]:
    """For each scan, the matrix into the first one's frame. The factors take their lengths to one unit."""
    plain = [as_placed(scan, scans[0], factor / factors[0]) for scan, factor in zip(scans, factors, strict=True)]
    given = [*map(read_init, init.transforms if isinstance(init, Alignment) else _listed(init))]
    if all(each is None or isinstance(each, str) for each in given):
        return plain
    if len(given) not in (len(scans), len(scans) - 1):
        cause = f"init has {len(given)} for {len(scans)} scans"
        raise OptionError(f"{cause}; give a matrix for each, or for each but the first")
    given = [None] * (len(scans) - len(given)) + given
    return [_matrix(each, scan, scans[0], usual) for each, scan, usual in zip(given, scans, plain, strict=True)]


def _listed(init: Any) -> list[Any]:
    if not isinstance(init, list | tuple | np.ndarray) or not len(init):
        return [init]
    first = init[0]
    return [*init] if first is None or is_path(first) or isinstance(first, Match) or np.ndim(first) == 2 else [init]


def _matrix(given: "str | Floats | Match | None", scan: Shape, first: Shape, usual: Floats) -> Floats:
    if given is None or isinstance(given, str):
        return usual
    matrix = given.transform if isinstance(given, Match) else given
    if matrix is None or matrix.shape != usual.shape or np.linalg.det(matrix) < 0:
        raise OptionError(f"init for {scan.name} is no rigid motion in {len(usual) - 1}D; give one, or 'placed'")
    if isinstance(given, Match) and scan is not first and np.array_equal(given.source.points, first.points, True):
        matrix = np.linalg.inv(matrix)  # the first scan was matched to this one
    if abs((factor := scale_of(usual) / scale_of(matrix)) - 1) > _SAME_UNIT:
        raise OptionError(f"init for {scan.name} changes its size, which align never does; rescale that scan first")
    return matrix * np.append(np.full(len(matrix) - 1, factor), 1)
