"""`gwkit.track`."""

import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from gwkit import threads as threading
from gwkit.errors import GwkitWarning, InputError
from gwkit.geometry.deform.arap import Deformation, rotated, unrotated
from gwkit.geometry.moving import moved
from gwkit.geometry.transforms import padded
from gwkit.io.distances import is_path
from gwkit.io.formats.common.faults import first_few, warn_about
from gwkit.io.frames import frame_files
from gwkit.io.objects import as_shape_in_space
from gwkit.matching.api import match_sides
from gwkit.matching.inputs import read_side
from gwkit.matching.options import Options
from gwkit.matching.proposers.nonrigid_scales import differ
from gwkit.numerics.arrays import Floats, as_count
from gwkit.results import Match
from gwkit.runtime.progress import listening, report
from gwkit.shape import Shape
from gwkit.solvers.method import Method
from gwkit.tracking.result import Track
from gwkit.tracking.template import Fit, Surface, Template

_CARRIED_ON = 0.5  # share of the last motion that is expected again; all of it would overshoot at every turn
_WORSE = 0.005  # misfit beyond the usual, from which a frame is matched: about half a hand
_DOUBTFUL = 0.95  # confidence, below which as much as a limb may be astray
_MOST_LISTED = 5

Matcher = Callable[[Shape, Shape], Match]


def track(
    frames: Any,
    template: Any = None,
    *,
    cyclic: bool = False,
    method: str = "pgw",
    backend: str = "numba",
    seed: int = 0,
    threads: int | None = None,
) -> Track:
    """Carry one template through frames that were meshed or scanned separately. A warning names any that fit poorly.

    Args:
        frames: surfaces in 3D as `match` takes them, in order; or a folder, whose files are taken in natural order.
        template: the shape to carry, in any pose and place. By default it is the first frame.
        cyclic: whether the first frame follows the last, as in a heartbeat.

    Returns:
        A `Track`. Its `points` are (frames, vertices, 3).

    Examples:
        >>> found = gwkit.track(["assets/a.ply", "assets/b.ply"])
        >>> found.points.shape, sorted(found.frame(1).fields)
        ((2, 3000, 3), ['strain'])
    """
    given = frame_files(frames) if is_path(frames) else frames
    if not isinstance(given, Sequence | np.ndarray) or len(given) < 1 + (template is None):
        raise InputError("there is nothing to track; give a list or a folder of at least two frames")
    chosen, options, names = Method.named(method, backend, "square", {}), Options(seed=seed), dict[int, str]()

    def read(number: int) -> Shape:
        names[number] = (shape := as_shape_in_space(given[number], f"frame {number}")).name
        return shape

    def matched(source: Shape, target: Shape) -> Match:
        own, theirs = (read_side(each, None, "frame", options) for each in (source, target))
        with listening(lambda *_: None):
            return match_sides(own, theirs, chosen, options)

    with threading.limited(None if threads is None else as_count(threads, "threads")), threading.single_blas():
        model, first = _first_fit(
            read(0), None if template is None else as_shape_in_space(template, "template"), matched
        )
        points, nodes = (_on_disk(len(given), len(each)) for each in (model.given, first.deformation.positions))
        order, confidence = [*range(len(given)), *[0] * bool(cyclic)], np.zeros(len(given))
        fits = _followed(model, first, map(read, order), matched)
        for number, (frame, fit) in zip(range(len(given)), fits, strict=False):
            report("Tracking", number, len(given))
            points[number], nodes[number] = model.laid_on(frame, fit.deformation), fit.deformation.positions
            confidence[number] = max(1 - fit.misfit, 0)
        for number, closed in _closed(model, nodes, next(fits)[1].deformation) if cyclic else ():
            points[number] = model.laid_on(Surface.of(read(number), model.surface.shape.origin), closed)
    if doubtful := [names[number] for number in np.flatnonzero(confidence < _DOUBTFUL).tolist()]:
        advice = "the template fits poorly there, or does not cover all; check that, or add frames between"
        warnings.warn(f"{first_few(doubtful, _MOST_LISTED)}: {advice}", GwkitWarning, stacklevel=2)
    return Track(model.given, tuple(names.values()), points, confidence, bool(cyclic))


def _on_disk(frames: int, points: int) -> Floats:
    with tempfile.TemporaryFile() as file:
        return np.memmap(file, np.float64, shape=(frames, points, 3))


def _first_fit(frame: Shape, template: Shape | None, matched: Matcher) -> tuple[Template, Fit]:
    origin = np.nan_to_num(padded(frame.points[frame.finite][:1], 3)[:, :3].sum(0))
    surface = Surface.of(frame, origin)
    if template is None:
        return (model := Template(frame, surface)), Fit(model.at_rest, 0.0)
    Surface.of(template, origin)  # which checks it
    found = matched(template, frame)
    for doubt in found.doubts:
        warn_about(template.name, doubt.advising(f"check its match to {frame.name} with `gwkit match`"))
    scale = found.settings["scale"] if differ(found.settings["scale"], 1, Options().config) else 1.0
    points = scale * template.points * [-1 if found.settings["mirrored"] else 1, 1, 1]
    template = moved(template, points, frame, None, found.settings["mirrored"])
    model = Template(template, Surface.of(template, origin))
    if (start := model.along(found.positions)) is None:
        raise InputError(f"{template.name}: hardly any of it matches {frame.name}; give a template of the same thing")
    return model, model.fitted(surface, start, start)


def _followed(model: Template, first: Fit, frames: Iterator[Shape], matched: Matcher) -> Iterator[tuple[Surface, Fit]]:
    """Each frame from the last. If that leaves more misfit than usual, `match` finds what has moved too far."""
    origin, usual, fit, before = model.surface.shape.origin, first.misfit, first, first.deformation
    yield (frame := Surface.of(next(frames), origin)), first
    for shape in frames:
        last, last_frame, frame = fit.deformation, frame, Surface.of(shape, origin)
        expected = model.nodes.arap.at(last.positions + _CARRIED_ON * (last.positions - before.positions))
        fit, before = model.fitted(frame, expected, last), last
        for pose in last, None:
            if fit.misfit < usual + _WORSE:
                break
            source = model.given if pose is None else Shape(model.laid_on(last_frame, pose), model.given.faces)
            if (start := model.along(matched(source, shape).to_source(shape.points))) is not None:
                fit = min(fit, model.fitted(frame, start, model.at_rest), key=lambda each: each.misfit)
        # Clutter, or a limb that is hidden, would have every frame matched.
        usual = min(fit.misfit, (usual + fit.misfit) / 2)
        yield frame, fit


def _closed(model: Template, nodes: Floats, again: Deformation) -> Iterator[tuple[int, Deformation]]:
    """Each frame takes its share of what the skin has slid by when it comes to the first frame `again`."""
    slid, arap = unrotated(again.positions - nodes[0], again.rotations), model.nodes.arap
    for number in range(1, len(nodes)):
        report("Closing the loop", number, len(nodes))
        positions, rotations = arap.at(np.array(nodes[number]))
        yield number, arap.at(positions - number / len(nodes) * rotated(slid, rotations))
