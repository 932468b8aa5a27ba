"""Time the cupy backend beside numba: `python -m benchmarks.gpu [POINTS ...]`. Needs a GPU."""

import sys
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

import gwkit
from benchmarks.timing import timed
from gwkit_plugins.backends.cupy import CupyBackend

METHODS: list[dict[str, Any]] = [dict(method="pgw", lam=1.0), dict(method="ugw", rho=1.0, eps=0.01)]
ENGINES: dict[str, dict[str, Any]] = {
    "numba": dict(backend="numba"),
    "cupy float64": dict(backend="cupy"),
    "cupy float32": dict(backend="cupy", precision="float32"),
}


def spaces(points: int) -> list[gwkit.Space]:
    return [gwkit.Space.from_points(cloud) for cloud in np.random.default_rng(0).random((2, points, 3))]


def main(sizes: Sequence[int]) -> None:
    if reason := CupyBackend.why_unavailable():
        sys.exit(reason)
    print("| Method | Points | Backend | Seconds | Value |\n|---|---|---|---|---|")
    for method in METHODS:
        for name, engine in ENGINES.items():
            solve = partial(gwkit.solve, init="product", max_iterations=30, **method, **engine)
            solve(*spaces(20))  # compiles
            for points in sizes:
                solution, seconds = timed(partial(solve, *spaces(points)))
                print(f"| {method['method']} | {points} | {name} | {seconds:.2f} | {solution.value:.6g} |", flush=True)


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [500, 1000, 2000, 4000])
