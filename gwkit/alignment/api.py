"""`gwkit.align`."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gwkit import threads as threading
from gwkit.alignment import doubts, refinement
from gwkit.alignment.job import CLEAR, Edge, Job, Poses
from gwkit.alignment.joining import joined, joined_in_place
from gwkit.alignment.loops import implied_edges
from gwkit.alignment.placements import placements
from gwkit.alignment.result import Alignment, Link
from gwkit.errors import GwkitWarning, InputError, OptionError
from gwkit.io.distances import is_path
from gwkit.io.folders import shape_files
from gwkit.io.stable import names_field, stable_parts
from gwkit.matching.inputs import Side, read_side
from gwkit.matching.options import Options
from gwkit.numerics.arrays import Floats, as_count
from gwkit.runtime.progress import report
from gwkit.shape import Shape
from gwkit.solvers.method import Method

_ROUNDS = 2  # of closing loops; the second finds the overlaps that drift had hidden


def align(
    scans: Any,
    method: str = "pgw",
    *,
    init: Any = None,
    stable: Any = None,
    backend: str = "numba",
    seed: int = 0,
    threads: int | None = None,
) -> Alignment:
    """Move scans of one rigid thing into one frame. A warning names any that may be misplaced.

    Args:
        scans: shapes as `match` takes them, in any order, or a folder of them. They share a unit, or declare theirs.
        init: refine from here, and do not search: "placed", an earlier `Alignment`, or for each scan a matrix or a
            rigid `Match` into the first one's frame. That of the first may be left out.
        stable: what to align on: "NAME=VALUE,VALUE" for some values of a field, or for each scan a mask or None.

    Returns:
        An `Alignment`, with a matrix for each scan that moves it into the first one's frame.

    Raises:
        InputError: no two of them overlap. A scan that overlaps no other only gets a warning.

    Examples:
        >>> found = gwkit.align("assets/scans")
        >>> found.transforms[1].shape, found.unplaced
        ((4, 4), [])
        >>> gwkit.save(found.merged, "merged.ply")
    """
    given = shape_files(scans) if is_path(scans) else scans
    if not isinstance(given, Sequence) or len(given) < 2:
        raise InputError("there is nothing to align; give a list or a folder of at least two scans")
    chosen, options = Method.named(method, backend, "square", {}), Options(rigid=True, scale=1.0, seed=seed)
    with threading.limited(None if threads is None else as_count(threads, "threads")), threading.single_blas():
        report("Reading")
        sides = threading.spread(lambda at: read_side(given[at], None, f"scan {at + 1}", options), range(len(given)))
        _require_like_points(sides)
        shapes = tuple(side.shape for side in sides)
        parts, factors = stable_parts(_for_each(stable, len(sides)), shapes), _to_one_unit(shapes)
        units = [np.diag([*[factor] * shapes[0].points.shape[1], 1]) for factor in factors]
        starts = units[0] @ np.array(placements(init, shapes, factors)) @ np.linalg.inv(units)
        sides = [_read_again(*each, options) for each in zip(sides, parts, factors, strict=True)]
        job = Job(sides, chosen, options, starts, insists=init is not None)
        poses, edges = _placed(job)
        report("Checking")
        weak, impure = doubts.weakly_tied(job, poses, edges), doubts.contradicted(job, poses)
        links = tuple(sorted(threading.spread(lambda edge: _link(job, poses, edge), edges)))
    doubtful = tuple(sorted(set(impure).union(*weak)))
    result = Alignment(
        shapes, _transforms(job, poses, units), tuple((each.first, each.second) for each in links), links, doubtful
    )
    for message, groups in (
        (doubts.UNPLACED, [[scan] for scan in result.unplaced]),
        (doubts.WEAK, weak),
        (doubts.CONTRADICTED, [[scan] for scan in impure]),
    ):
        for group in groups:
            warnings.warn(f"{', '.join(shapes[scan].name for scan in group)}: {message}", GwkitWarning, stacklevel=2)
    return result


def _require_like_points(sides: Sequence[Side]) -> None:
    for shape, prepared in sides:
        if prepared.cleaned.given_distances is not None:
            raise InputError(f"{shape.name}: this is a matrix of distances, which has no place in space; leave it out")
        if (own := shape.points.shape[1]) != (first := sides[0].shape.points.shape[1]):
            raise InputError(
                f"{shape.name}: its points have {own} coordinates and the first scan's {first}; leave it out"
            )


def _to_one_unit(shapes: Sequence[Shape]) -> list[float]:
    """Factors to the first unit that is declared. A scan that declares none is taken to be in that."""
    declaring = next((shape for shape in shapes if shape.frame and shape.frame.unit), shapes[0])
    return [shape.units_in(declaring) for shape in shapes]


def _for_each(stable: Any, count: int) -> list[Any]:
    if stable is None or names_field(stable):
        return [stable] * count
    if not isinstance(stable, Sequence) or is_path(stable) or len(stable) != count:
        raise OptionError(f"stable needs a mask for each of the {count} scans; give 'all' for a scan that has none")
    return [*stable]


def _read_again(side: Side, part: Shape, factor: float, options: Options) -> Side:
    if factor == 1 and part is side.shape:
        return side
    return read_side(replace(part, points=factor * part.points), None, "scan", options)


def _placed(job: Job) -> tuple[Poses, list[Edge]]:
    if job.insists and job.dimension > 3:
        raise OptionError("init is a placement, and these scans have more than three coordinates; leave it out")
    poses, edges, chance = joined_in_place(job) if job.insists else joined(job)
    if not (edges or job.insists):
        raise InputError(
            "no two of the scans overlap convincingly; check that they are in one unit, or add scans between"
        )
    if job.dimension > 3:
        return poses, edges
    for done in range(_ROUNDS):
        report("Closing loops", done, _ROUNDS)
        edges += implied_edges(job, poses, edges, chance)
        poses = refinement.with_loops_closed(job, poses, edges)
    report("Refining")
    return refinement.on_points(job, poses, edges), edges


def _link(job: Job, poses: Poses, edge: Edge) -> Link:
    overlap, residual = edge.figures or refinement.overlap_and_residual(job, poses, edge)
    first, second = sorted((edge.source, edge.target))
    return Link(first, second, overlap, residual, bool(edge.odds >= CLEAR))


def _transforms(job: Job, poses: Poses, units: list[Floats]) -> list[Floats | None]:
    """From each file's coordinates to those of the first one that is placed."""
    from_files = {scan: pose @ job.to_cleaned(scan) @ units[scan] for scan, pose in poses.items()}
    back = np.linalg.inv(from_files[min(poses)])
    found = {scan: back @ pose for scan, pose in from_files.items()} | {min(poses): np.eye(len(back))}
    return [found.get(scan) for scan in range(len(job))]
