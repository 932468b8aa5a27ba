"""`gwkit.align`."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gwkit import threads as threading
from gwkit.alignment import doubts, refinement
from gwkit.alignment.job import CLEAR, Edge, Job, Poses
from gwkit.alignment.joining import joined
from gwkit.alignment.loops import implied_edges
from gwkit.alignment.result import Alignment, Link
from gwkit.errors import GwkitWarning, InputError
from gwkit.io.distances import is_path
from gwkit.io.folders import shape_files
from gwkit.matching.inputs import Side, read_side
from gwkit.matching.options import Options
from gwkit.numerics.arrays import Floats, as_count
from gwkit.runtime.progress import report
from gwkit.shape import Shape
from gwkit.solvers.method import Method

_ROUNDS = 2  # of closing loops; the second finds the overlaps that drift had hidden


def align(
    scans: Any, method: str = "pgw", *, backend: str = "numba", seed: int = 0, threads: int | None = None
) -> Alignment:
    """Move scans of one rigid thing into one frame. A warning names any that may be misplaced.

    Args:
        scans: shapes as `match` takes them, in any order, or a folder of them. They share a unit, or declare theirs.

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
        factors = _to_one_unit([side.shape for side in sides])
        job = Job(
            [_rescaled(side, factor, options) for side, factor in zip(sides, factors, strict=True)], chosen, options
        )
        poses, edges = _placed(job)
        report("Checking")
        weak, impure = doubts.weakly_tied(job, poses, edges), doubts.contradicted(job, poses)
        links = tuple(sorted(threading.spread(lambda edge: _link(job, poses, edge), edges)))
    shapes, doubtful = tuple(side.shape for side in sides), tuple(sorted(set(impure).union(*weak)))
    result = Alignment(
        shapes, _transforms(job, poses, factors), tuple((each.first, each.second) for each in links), links, doubtful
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


def _rescaled(side: Side, factor: float, options: Options) -> Side:
    return (
        side
        if factor == 1
        else read_side(replace(side.shape, points=factor * side.shape.points), None, "scan", options)
    )


def _placed(job: Job) -> tuple[Poses, list[Edge]]:
    poses, edges, chance = joined(job)
    if not edges:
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


def _transforms(job: Job, poses: Poses, factors: list[float]) -> list[Floats | None]:
    """From each file's coordinates to those of the first one that is placed."""
    scalings = [np.diag([*[factor] * job.dimension, 1]) for factor in factors]
    from_files = {scan: pose @ job.to_cleaned(scan) @ scalings[scan] for scan, pose in poses.items()}
    back = np.linalg.inv(from_files[min(poses)])
    found = {scan: back @ pose for scan, pose in from_files.items()} | {min(poses): np.eye(len(back))}
    return [found.get(scan) for scan in range(len(job))]
