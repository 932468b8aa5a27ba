"""`gwkit.align`."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from gwkit import threads as threading
from gwkit.alignment.pose_graph import Link, consistent_links, poses
from gwkit.errors import GwkitWarning, InputError
from gwkit.geometry.size import size_from_points
from gwkit.geometry.transforms import apply
from gwkit.io.distances import is_path
from gwkit.io.folders import shape_files
from gwkit.matching.api import match_sides
from gwkit.matching.inputs import Side, read_side
from gwkit.matching.options import Options
from gwkit.numerics.arrays import Floats, as_count
from gwkit.runtime.progress import report
from gwkit.shape import Shape
from gwkit.solvers.method import Method

_LINK_POINTS = 300  # of a whole scan; a link gets its overlap's share of them, and so counts by its overlap
_DOUBTFUL_WEIGHT = 0.2  # of a link that `match` would warn of, against a sure one


@dataclass(frozen=True, eq=False, repr=False)
class Alignment:
    """Scans in one frame: that of the first one that is placed.

    Attributes:
        transforms: for each scan its homogeneous matrix, or None if it could not be placed.
        pairs: the scans whose matches with each other were used.
    """

    scans: tuple[Shape, ...]
    transforms: list[Floats | None]
    pairs: tuple[tuple[int, int], ...]

    @property
    def unplaced(self) -> list[int]:
        return [number for number, transform in enumerate(self.transforms) if transform is None]

    @cached_property
    def merged(self) -> Shape:
        """The points of the placed scans, in order, with colours and normals if all have them."""
        placed = [(scan, move) for scan, move in zip(self.scans, self.transforms, strict=True) if move is not None]
        points = [apply(move, scan.points[scan.finite]) for scan, move in placed]
        colors = [scan.colors[scan.finite] for scan, _ in placed if scan.colors is not None]
        normals = [scan.normals[scan.finite] @ move[:-1, :-1].T for scan, move in placed if scan.normals is not None]
        all_colors, all_normals = (np.vstack(each) if len(each) == len(placed) else None for each in (colors, normals))
        return Shape(np.vstack(points), None, all_colors, all_normals, "merged")

    def __repr__(self) -> str:
        return f"Alignment({len(self.scans) - len(self.unplaced)} of {len(self.scans)} scans placed)"


def align(
    scans: Any, method: str = "pgw", *, backend: str = "numba", seed: int = 0, threads: int | None = None
) -> Alignment:
    """Move scans of one rigid thing, in one unit, into one frame. Every two are matched, and checked around loops.

    Args:
        scans: shapes as `match` takes them, in any order, or a folder of them.

    Raises:
        InputError: no two of them overlap. A scan that overlaps no other only gets a warning.
    """
    given = shape_files(scans) if is_path(scans) else scans
    if not isinstance(given, Sequence) or len(given) < 2:
        raise InputError("there is nothing to align; give a list or a folder of at least two scans")
    chosen, options = Method.named(method, backend, "square", {}), Options(rigid=True, scale=1.0, seed=seed)
    with threading.limited(None if threads is None else as_count(threads, "threads")), threading.single_blas():
        report("Reading")
        sides = threading.spread(lambda at: read_side(given[at], None, f"scan {at + 1}", options), range(len(given)))
        shapes = tuple(side.shape for side in sides)
        _require_one_dimension(shapes)
        pairs, links = list(combinations(range(len(sides)), 2)), []
        for band in threading.bands(len(pairs), 4 * threading.count()):
            report("Matching pairs", band.start, len(pairs))
            links += threading.spread(lambda pair: _link(sides, pair[1], pair[0], chosen, options), pairs[band])
    used = consistent_links([link for link in links if link is not None], len(sides))
    if not used:
        raise InputError(
            "no two of the scans overlap convincingly; check that they are in one unit, or add scans between"
        )
    placed = poses(used, len(sides))
    pairs = [(link.target, link.source) for link in used if link.source in placed]
    result = Alignment(shapes, [placed.get(number) for number in range(len(sides))], tuple(pairs))
    for number in result.unplaced:
        message = f"{shapes[number].name}: not placed, as no overlap with the others is convincing; add a scan between"
        warnings.warn(message, GwkitWarning, stacklevel=2)
    return result


def _require_one_dimension(shapes: Sequence[Shape]) -> None:
    for shape in shapes:
        if (own := shape.points.shape[1]) != (first := shapes[0].points.shape[1]):
            raise InputError(
                f"{shape.name}: its points have {own} coordinates and the first scan's {first}; leave it out"
            )


def _link(sides: Sequence[Side], source: int, target: int, method: Method, options: Options) -> Link | None:
    found = match_sides(sides[source], sides[target], method, options)
    rows = np.flatnonzero(found.target_index >= 0)
    if found.transform is None or found.settings["mirrored"] or len(rows) <= found.source.points.shape[1]:
        return None
    count = max(round(_LINK_POINTS * found.matched_share), len(found.transform))
    points = found.source.points[np.random.default_rng(0).permutation(rows)[:count]]
    size = min(size_from_points(sides[number].prepared.cleaned.points) for number in (source, target))
    weight = float(found.confidence[rows].mean()) * (_DOUBTFUL_WEIGHT if found.doubts else 1.0)
    return Link(source, target, found.transform, points, size, weight, not found.doubts)
