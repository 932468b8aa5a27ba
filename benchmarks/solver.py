"""`gwkit.solve` beside POT and `unbalancedgw`, from the same start on the same problems."""

import sys
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import ot
from scipy.spatial.distance import cdist

import gwkit
from assets.creature import creature
from benchmarks.pages import table
from benchmarks.timing import timed, whole_process
from gwkit.geometry.cleaning import clean
from gwkit.geometry.geodesics.dijkstra import distances_from
from gwkit.geometry.geodesics.surface_graph import geodesic_graph
from gwkit.numerics.arrays import Floats

_NO_LIMIT = 10**8  # POT's default stops its simplex short at these sizes
_LARGEST = """
import numpy as np, gwkit
rng = np.random.default_rng(0)
x, y = (gwkit.Space.from_points(rng.uniform(0, 2, s), np.full(s[0], 1e-4), 2) for s in ((10_000, 2), (10_100, 3)))
assert gwkit.solve(x, y, lam=10, init="product").converged
"""


def _geodesics(pose: str, count: int, rng: np.random.Generator) -> Floats:
    chosen = rng.choice(5000, count, replace=False)
    rows = distances_from(geodesic_graph(clean(creature(pose, 5000).shape)), chosen)[:, chosen].astype(float)
    return (rows + rows.T) / 2


def _problems(size: int) -> Iterator[tuple[str, str, Any, Any, Any]]:
    """(costs, method, a maker of spaces, its two first arguments)."""
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 2, (size, 2)), rng.uniform(0, 2, (size + 100, 3))
    for method in "pgw", "gw":
        yield "squared Euclidean", method, partial(gwkit.Space.from_points, power=2), *points
    costs = _geodesics("standing", size, rng), _geodesics("leaping", size + 100, rng)
    for method in "mpgw", "gw":
        yield "geodesic", method, gwkit.Space, *costs


def _race(method: str, make: Any, own: Floats, theirs: Floats) -> list[str]:
    q = np.full(len(theirs), 1 / len(theirs))
    p = np.full(len(own), 1 / len(own) if method == "gw" else q[0])
    options: dict[str, Any] = {"lam": 10} if method == "pgw" else {}
    solution, ours = timed(lambda: gwkit.solve(make(own, p), make(theirs, q), method, init="product", **options), 3)
    given = make(own).cost, make(theirs).cost, p, q
    if method == "gw":
        plan, peer = timed(lambda: ot.gromov.gromov_wasserstein(*given, numItermaxEmd=_NO_LIMIT))
    else:  # POT has no PGW, but at this lam all of p moves, which is MPGW
        plan, peer = timed(lambda: ot.gromov.partial_gromov_wasserstein(*given, p.sum() - 1e-12, numItermax=_NO_LIMIT))
    rows, columns = plan.sum(1), plan.sum(0)
    reached = (
        rows @ given[0] ** 2 @ rows + columns @ given[1] ** 2 @ columns - 2 * np.vdot(given[0] @ plan @ given[1], plan)
    )
    return [f"{ours:.2f}", f"{peer:.1f}", f"{peer / ours:.0f}x", f"{solution.distortion / reached:.4f}"]


def beside_pot(size: int = 1000) -> str:
    rows = [[costs, method, *_race(method, *rest)] for costs, method, *rest in _problems(size)]
    seconds, peak = whole_process(sys.executable, "-c", _LARGEST)
    header = ["Costs", "Method", "gwkit, s", "POT, s", "Speed", "Distortion over POT's"]
    largest = (
        f"From the product start, PGW on 10,000 points takes {seconds:.0f} s and {peak:.0f} MB as a whole process."
    )
    return f"{table(header, rows)}\n\n{largest}"


def beside_unbalancedgw(size: int = 500) -> str:
    if not (find_spec("unbalancedgw") and find_spec("torch")):
        return "Not measured: this needs the packages `unbalancedgw` and `torch`."
    import torch
    from unbalancedgw import _vanilla_utils, vanilla_ugw_solver

    rng, rows = np.random.default_rng(0), []
    own, theirs = (cdist(points, points) for points in (rng.uniform(size=(size, 2)), rng.uniform(size=(size, 3))))
    weights = torch.full((size,), 1 / size, dtype=torch.float64)
    given = weights, torch.from_numpy(own), weights, torch.from_numpy(theirs)
    for eps in 0.05, 0.01:
        run = partial(gwkit.solve, gwkit.Space(own), gwkit.Space(theirs), "ugw", eps=eps, rho=1, init="product")
        solution, ours = timed(run, 3)
        for form in "exp", "log":
            plan, peer = timed(
                partial(getattr(vanilla_ugw_solver, f"{form}_ugw_sinkhorn"), *given, eps=eps, rho=1.0), 3
            )
            reached = float(_vanilla_utils.ugw_cost(plan, plan, *given, eps, 1.0, 1.0))
            rounds = next((at for at, value in enumerate(solution.history) if value <= reached), solution.iterations)
            equal = timed(partial(run, max_iterations=max(rounds, 1)), 3)[1]
            speeds = f"{peer / ours:.1f}x", f"{solution.value / reached:.6f}", f"{peer / equal:.1f}x"
            rows.append([eps, form, f"{ours:.2f}", f"{peer:.2f}", *speeds])
    header = [
        "eps",
        "Their solver",
        "gwkit, s",
        "unbalancedgw, s",
        "Speed",
        "Value over theirs",
        "Speed to their value",
    ]
    return table(header, rows)
