"""`gwkit.barycenter` and `gwkit.interpolate`."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gwkit import threads as threading
from gwkit.barycenters.alternation import require_closed_form
from gwkit.barycenters.blending import Blend
from gwkit.barycenters.shapes import ShapeBlend
from gwkit.barycenters.template import Template
from gwkit.errors import InputError, OptionError
from gwkit.io.objects import as_shape
from gwkit.matching.options import Options
from gwkit.numerics.arrays import Floats, as_count, as_number, as_weights
from gwkit.results import Barycenter
from gwkit.runtime.memory import require_memory
from gwkit.runtime.progress import report
from gwkit.solvers.method import Method
from gwkit.solvers.stopping import Stopping
from gwkit.space import Space


class _Default(int):
    """A number that the caller did not give."""


_SAMPLES = _Default(1024)


def barycenter(
    shapes: Sequence[Any], weights: ArrayLike | None = None, method: str = "pgw", **options: Any
) -> Barycenter:
    """The shape with the least weighted sum of discrepancies from the others. `barycenters` lists the options.

    Returns:
        A `Barycenter`: a shape that has the first one's mesh, if that has one.

    Examples:
        >>> mean = gwkit.barycenter(["assets/a.ply", "assets/b.ply"], weights=[1, 3], samples=200)
        >>> len(mean), mean.shares.tolist()
        (3000, [0.25, 0.75])
    """
    return barycenters(shapes, [np.ones(len(shapes)) if weights is None else weights], method, **options)[0]


def interpolate(source: Any, target: Any, steps: int = 8, method: str = "pgw", **options: Any) -> list[Barycenter]:
    """`steps` barycenters from the source to the target, both included. `barycenters` lists the options.

    Returns:
        A list of `Barycenter`, one for each frame.

    Examples:
        >>> frames = gwkit.interpolate("assets/a.ply", "assets/b.ply", steps=3, samples=200)
        >>> frames[1].shares.tolist()
        [0.5, 0.5]
        >>> gwkit.save(frames[1], "halfway.ply")
    """
    times = np.linspace(0, 1, as_count(steps, "steps", at_least=2))
    return barycenters([source, target], np.column_stack([1 - times, times]), method, **options)


def barycenters(
    shapes: Sequence[Any],
    weights: Iterable[ArrayLike],
    method: str = "pgw",
    *,
    lam: Any = None,
    mass: Any = None,
    samples: int = _SAMPLES,
    dimension: int | None = None,
    in_place: bool | None = None,
    free: bool = False,
    landmarks: Any = None,
    allow_mirror: bool = False,
    metric: str = "auto",
    loss: str = "square",
    tolerance: float = 1e-4,
    max_rounds: int = 100,
    backend: str = "numba",
    seed: int = 0,
    threads: int | None = None,
    **parameters: Any,
) -> list[Barycenter]:
    """A barycenter for each row of weights. The inputs are matched once, and each result starts the next.

    Args:
        shapes: anything that `match` takes; or Spaces, which are then used in their own numbers, as by `solve`.
        lam: one value, or one for each input. For shapes as in `match`, and by default large enough to keep all.
        mass: likewise.
        samples: how many points of each shape the barycenter is solved on. For Spaces, how many
            points it has; by default as many as the first.
        dimension: of the result; by default the first input's.
        in_place: whether to end in each shape's own orientation, or to keep the first's. By default the
            former, unless that takes a turn of more than 75 degrees.
        free: leave the plans free between poses too, as Bai et al. do. The result is then a cloud.
        landmarks: known pairs between two shapes. This, `allow_mirror`, `metric` and `seed` go to `match`.
        tolerance: stop when a round gains less than this share of the distortion.

    Returns:
        A list of `Barycenter`, in the order of the rows.

    Examples:
        >>> from gwkit.barycenters.api import barycenters
        >>> segments = [gwkit.Space([[0, length], [length, 0]]) for length in (1, 3)]
        >>> [round(float(each.space.cost[0, 1]), 6) for each in barycenters(segments, [[1, 1], [1, 3]], "gw")]
        [2.0, 2.5]
    """
    if isinstance(shapes, str) or not len(shapes):
        raise InputError("a barycenter needs a list of at least one shape")
    if landmarks is not None and len(shapes) != 2:
        raise OptionError("landmarks pair up two shapes; leave them out for more")
    rows = [_shares(row, len(shapes)) for row in weights]
    stopping = Stopping(as_number(tolerance, "tolerance", at_least=0), as_count(max_rounds, "max_rounds"))
    dimension = None if dimension is None else as_count(dimension, "dimension")
    each = list(zip(_for_each(lam, len(shapes), "lam"), _for_each(mass, len(shapes), "mass"), strict=True))
    with threading.limited(None if threads is None else as_count(threads, "threads")), threading.single_blas():
        if any(isinstance(shape, Space) for shape in shapes):
            if not all(isinstance(shape, Space) for shape in shapes):
                raise InputError("Spaces and shapes cannot be mixed; make all of them Spaces with Space.from_points")
            methods = [Method.named(method, backend, loss, parameters | {"lam": a, "mass": b}) for a, b in each]
            count = None if samples is _SAMPLES else as_count(samples, "samples")
            blend = Blend.of_spaces(shapes, methods, stopping, dimension, count)
            if len(rows) == 1:  # a sequence must stay in one basin
                blend.search(rows[0])
        else:
            chosen = Method.named(method, backend, loss, parameters)
            search = dict(landmarks=landmarks, allow_mirror=allow_mirror, metric=metric, seed=seed)
            samples = as_count(samples, "samples", at_least=4)
            blend = _of_shapes(shapes, chosen, each, search, samples, stopping, dimension, in_place, bool(free))
        results = []
        for done, shares in enumerate(rows):
            report("Blending", done, len(rows))
            results.append(blend(shares))
    return results


def _of_shapes(
    given: Sequence[Any], method: Method, hints: list[tuple[Any, Any]], search: dict[str, Any], samples: int,
    stopping: Stopping, dimension: int | None, in_place: bool | None, free: bool,
) -> Blend:  # fmt: skip
    if method.discrepancy.balanced and any(value is not None for pair in hints for value in pair):
        raise OptionError(f"method {method.name!r} matches everything, so it takes no lam or mass; use pgw or mpgw")
    hints = [(checked.lam, checked.mass) for checked in (Options(lam=lam, mass=mass) for lam, mass in hints)]
    unit = Space(np.zeros((1, 1)))
    require_closed_form(method.problem(unit, unit), method.name)
    shapes = [as_shape(shape, f"shape {number}") for number, shape in enumerate(given, 1)]
    count = min(samples, max(map(len, shapes)))
    require_memory(8 * (12 + 4 * len(shapes)) * count**2, count, "a barycenter")
    template = Template(shapes[0], samples, free)
    inputs = [template.input, *(template.paired_with(shape, search) for shape in shapes[1:])]
    return ShapeBlend(template, inputs, method, hints, stopping, dimension, in_place)


def _shares(weights: ArrayLike, count: int) -> Floats:
    if np.shape(weights) != (count,):
        raise OptionError(f"{np.size(weights)} weights were given for {count} shapes; give one for each")
    shares = as_weights(weights, count)
    return shares / shares.sum()


def _for_each(value: Any, count: int, name: str) -> list[Any]:
    values = [value] if np.ndim(value) == 0 else list(value)
    if len(values) not in (1, count):
        raise OptionError(f"{name} has {len(values)} values; give one, or one for each of the {count} inputs")
    return values * (count // len(values))
