"""Time and memory against the number of points, for both PGW algorithms, MPGW and entropic MPGW."""

from dataclasses import dataclass, field
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np

import gwkit
from benchmarks.pages import table
from benchmarks.paper.report import figure, percent, save
from benchmarks.paper.run import Run
from benchmarks.paper.watching import watched
from benchmarks.timing import timed

SIZES = (10, 100, 300, 1000, 2000, 5000, 10_000)
LAMBDAS = (0.2, 1.0, 10.0)
SOLVERS: dict[str, dict[str, Any]] = {
    "PGW 1": dict(method="pgw", algorithm=1),
    "PGW 2": dict(method="pgw", algorithm=2),
    "MPGW": dict(method="mpgw"),
    "entropic MPGW": dict(method="mpgw", eps=0.1),
}
_LARGEST_ENTROPIC = 2000  # as in the paper
_GROWTH = 2  # the exponent that predicts the next time; a solve that defies it is ended
_PATIENCE = 1.5  # budgets


@dataclass
class Series:
    seconds: dict[int, float] = field(default_factory=dict)
    shares: dict[int, float] = field(default_factory=dict)  # of the lighter space's mass that moved
    peak_bytes: int = 0
    ending: str = "complete"


def solve_once(size: int, solver: str, lam: float, share: float) -> tuple[float, float]:
    """The seconds, and the share of the lighter space that moved."""
    rng, larger = np.random.default_rng(size), size + 100
    x = gwkit.Space.from_points(rng.uniform(0, 2, (size, 2)), np.full(size, 1 / larger), power=2)
    y = gwkit.Space.from_points(rng.uniform(0, 2, (larger, 3)), power=2)
    options = dict(SOLVERS[solver])
    options.update(dict(lam=lam) if options["method"] == "pgw" else dict(mass=share * x.mass))
    solution, seconds = timed(lambda: gwkit.solve(x, y, init="product", tolerance=1e-5, max_iterations=1000, **options))
    return seconds, solution.mass / x.mass


def share_at(size: int, shares: dict[int, float]) -> float:
    """What PGW moved at the nearest size at which it moved anything."""
    moved = [known for known, share in shares.items() if share > 0]
    return min(shares[min(moved, key=lambda known: abs(known - size))], 1) if moved else 1


def measure(solver: str, lam: float, sizes: tuple[int, ...], shares: dict[int, float], budget: float) -> Series:
    series = Series()
    with get_context("spawn").Pool(1) as pool:
        for size in 10, 300:  # small and large problems compile different code
            pool.apply(solve_once, (size, solver, lam, 1))
        for size in sizes:
            last = max(series.seconds, default=0)
            if last > 100 and series.seconds[last] * (size / last) ** _GROWTH > budget:
                series.ending = f"n = {size:,} would exceed {budget:g} s"
                break
            work = partial(solve_once, size, solver, lam, share_at(size, shares))
            try:
                (series.seconds[size], series.shares[size]), peak = watched(pool, work, _PATIENCE * budget)
            except TimeoutError:
                series.ending = f"n = {size:,} exceeded {budget:g} s"
                break
            series.peak_bytes = max(series.peak_bytes, peak)
    return series


def draw(results: dict[tuple[float, str], Series], run: Run) -> None:
    drawing = figure(10, 3.2)
    panels = dict(zip(LAMBDAS, drawing.subplots(1, len(LAMBDAS), sharex=True, sharey=True), strict=True))
    for (lam, solver), series in results.items():
        marker = "o+xs"[list(SOLVERS).index(solver)]
        panels[lam].loglog(list(series.seconds), list(series.seconds.values()), marker=marker, ms=5, label=solver)
        panels[lam].set(title=f"λ = {lam:g}", xlabel="n")
    panels[LAMBDAS[0]].set_ylabel("seconds")
    panels[LAMBDAS[1]].legend(fontsize=8)
    save(drawing, run.pictures / "timing.png")


def cells(series: Series, sizes: tuple[int, ...]) -> list[str]:
    seconds = [f"{series.seconds[size]:.3g}" if size in series.seconds else "" for size in sizes]
    moved = percent(series.shares[max(series.shares)]) if series.shares else ""
    return [*seconds, moved, f"{series.peak_bytes / 1e6:,.0f}", series.ending]


def report(run: Run) -> str:
    sizes = SIZES[:3] if run.quick else SIZES
    results: dict[tuple[float, str], Series] = {}
    for lam in LAMBDAS[1:2] if run.quick else LAMBDAS:
        for solver in SOLVERS:
            shares = results.get((lam, "PGW 1"), Series()).shares
            if SOLVERS[solver]["method"] == "pgw" or shares[max(shares)] > 0:  # MPGW cannot move nothing
                own = tuple(size for size in sizes if size <= _LARGEST_ENTROPIC or "eps" not in SOLVERS[solver])
                results[lam, solver] = measure(solver, lam, own, shares, run.budget)
    draw(results, run)
    rows = [[f"{lam:g}", solver, *cells(series, sizes[1:])] for (lam, solver), series in results.items()]
    header = ["λ", "Solver", *(f"{size:,}" for size in sizes[1:]), "Mass moved", "Peak MB", "End"]
    return f"Seconds for each n, with a budget of {run.budget:g} s for one solve.\n\n{table(header, rows)}"
