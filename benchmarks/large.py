"""GW between large clouds, beside POT's low-rank and quantized solvers. Each run is a process of its own."""

import subprocess
import sys
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

import gwkit
from assets.creature import creature
from assets.damage import sample_surface
from benchmarks.pages import table
from benchmarks.timing import timed

_MOST_SECONDS = 60
_MOST_DENSE = 20_000  # points a side; the quantized solver returns a dense plan
_RANK, _CLUSTERS = 50, 500


def _plan(solver: str, x: gwkit.Space, y: gwkit.Space) -> Any:
    if solver == "gwkit":
        return gwkit.solve(x, y, "gw").plan
    import ot
    from scipy.sparse.linalg import aslinearoperator

    if solver == "quantized":
        return ot.gromov.quantized_fused_gromov_wasserstein_samples(
            x.points, y.points, _CLUSTERS, _CLUSTERS, method="random"
        )[2]
    left, right, masses = ot.lowrank_gromov_wasserstein_samples(x.points, y.points, rank=_RANK)
    return aslinearoperator(left / masses) @ aslinearoperator(right.T)


def _measure(solver: str, count: int) -> str:
    """The distortion is computed here, in one way for all three."""
    standing, leaping = (sample_surface(creature(pose), points=count).shape.points for pose in ("standing", "leaping"))
    x, y = (
        gwkit.Space.from_points(each, power=2) for each in (standing, Rotation.random(random_state=0).apply(leaping))
    )
    _plan(solver, *(each.take(np.arange(600), np.full(600, 1 / 600)) for each in (x, y)))  # imports and loads
    plan, seconds = timed(lambda: _plan(solver, x, y))
    assert x.factors is not None and y.factors is not None
    moments = [own.T @ (plan @ theirs) for own, theirs in zip(x.factors, y.factors, strict=True)]
    sent, received = plan @ np.ones(count), plan.T @ np.ones(count)
    value = sent @ x.squares_times(sent) + received @ y.squares_times(received) - 2 * np.vdot(*moments)
    return f"{value:.4f} in {seconds:.1f} s"


def _run(solver: str, count: int) -> str:
    if solver == "quantized" and count > _MOST_DENSE:
        return f"its plan would take {8 * count**2 / 1e9:.0f} GB"
    line = [sys.executable, "-W", "ignore", "-m", __name__, solver, str(count)]
    try:
        return subprocess.run(
            line, capture_output=True, text=True, check=True, timeout=_MOST_SECONDS
        ).stdout.splitlines()[-1]
    except subprocess.TimeoutExpired:
        return f"stopped after {_MOST_SECONDS} s"


def growth() -> str:
    solvers = "gwkit", "low-rank", "quantized"
    rows = ([f"{count:,}", *(_run(solver, count) for solver in solvers)] for count in (2000, 20_000, 100_000))
    return table(["Points", "gwkit", f"POT, rank {_RANK}", f"POT, {_CLUSTERS} clusters"], rows)


if __name__ == "__main__":
    print(_measure(sys.argv[1], int(sys.argv[2])))
