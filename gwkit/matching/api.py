"""`gwkit.match`: a partner for every vertex."""

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from gwkit.arrays import Floats, Indices, as_count, as_number
from gwkit.errors import OptionError
from gwkit.geometry.cleaning import Body, clean
from gwkit.geometry.geodesics import geodesic_graph
from gwkit.geometry.paths import distances_from, farthest_samples
from gwkit.geometry.sampling import farthest_points
from gwkit.interfaces import Hints
from gwkit.io.objects import as_shape
from gwkit.progress import report
from gwkit.results import Match
from gwkit.solvers.auto import best_of_few
from gwkit.solvers.method import Method
from gwkit.solvers.stopping import Stopping
from gwkit.space import Space


def match(
    source: Any,
    target: Any,
    method: str = "pgw",
    *,
    metric: str = "auto",
    samples: int | None = None,
    seed: int = 0,
    backend: str = "numba",
    loss: str | float = "square",
    power: float = 1,
    **parameters: Any,
) -> Match:
    """Find each source vertex's partner on the target."""
    chosen = Method.named(method, backend, loss, parameters)
    shapes = as_shape(source, "source"), as_shape(target, "target")
    bodies = [clean(shape) for shape in shapes]
    if metric not in ("auto", "geodesic", "euclidean"):
        raise OptionError(f"metric is {metric!r}; choose from auto, geodesic, euclidean")
    if metric == "auto":
        metric = "euclidean" if any(body.faces is None for body in bodies) else "geodesic"
    count, power = as_count(500 if samples is None else samples, "samples"), as_number(power, "power", above=0)
    rng = np.random.default_rng(as_count(seed, "seed", at_least=0))
    report("Sampling")
    (_, cell, x), (picks, _, y) = (_sampled(body, metric, count, power, rng) for body in bodies)
    report("Solving")
    problem = chosen.problem(x, y, suggested=chosen.discrepancy.suggest(Hints(0.05, 1.0, 1e-3)))
    solution = best_of_few(problem, chosen.backend, Stopping())
    plan = solution.plan.toarray()
    kept = np.minimum(plan.sum(1) / x.weights, 1)
    partners = np.where(kept > 0.5 * kept.max(), bodies[1].original[picks[plan.argmax(1)]], -1)
    index = np.where(bodies[0].place >= 0, partners[cell][bodies[0].place], -1)
    confidence = np.where(index >= 0, kept[cell][bodies[0].place], 0.0)
    settings = {"method": method, "metric": metric, "samples": count}
    return Match(*shapes, index, confidence, np.zeros(len(index)), solution.value, settings)


def _sampled(
    body: Body, metric: str, count: int, power: float, rng: np.random.Generator
) -> tuple[Indices, Indices, Space]:
    count, first = min(count, len(body.points)), int(rng.integers(len(body.points)))
    if metric == "geodesic":
        graph = geodesic_graph(body)
        picks, cell, _ = farthest_samples(graph, count, first)
        distances: Floats = distances_from(graph, picks)[:, picks].astype(float)
    else:
        picks, cell, _ = farthest_points(body.points, count, first)
        distances = cdist(body.points[picks], body.points[picks])
    weights = np.bincount(cell, None if body.faces is None else body.areas, count)
    distances = (distances + distances.T) / (2 * distances.mean() or 1)
    return picks, cell, Space(distances**power, weights / weights.sum())
