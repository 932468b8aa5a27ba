"""Compiles all kernels ahead, by running small inputs of every kind."""

import os
import subprocess
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import gwkit
from gwkit import compiled, threads
from gwkit.errors import UnavailableError


def precompile(processes: int | None = None) -> None:
    """Fill the cache of compiled code, in up to two processes, so that no later call has to wait for the compiler.

    Raises:
        UnavailableError: the cache cannot be written, or a process failed.
    """
    if not compiled.can_cache():
        raise UnavailableError("compiled code cannot be kept; set NUMBA_CACHE_DIR to a writable folder")
    environment = os.environ | {"OMP_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}

    def run(part: str) -> subprocess.CompletedProcess[str]:
        line = [sys.executable, "-m", __name__, part]
        return subprocess.run(
            line,
            env=environment,
            cwd=Path(gwkit.__file__).parents[1],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )

    with ThreadPoolExecutor(processes or threads.count()) as pool:
        for process in pool.map(run, PARTS):
            if process.returncode:
                cause = (process.stderr.strip().splitlines() or [f"status {process.returncode}"])[-1]
                raise UnavailableError(f"compiling failed ({cause}); reinstall gwkit and Numba")


def _solvers() -> None:
    """What `_shapes` needs too comes first, so that it finds that in the cache."""
    from gwkit.io.formats.pcd.lzf import decompress

    rng = np.random.default_rng(0)
    x, y = (gwkit.Space.from_points(rng.random((count, 2))) for count in (12, 14))
    gwkit.solve(x, y, init=np.outer(x.weights, y.weights))
    gwkit.solve(x, y, truncate=0.1)
    gwkit.solve(x, y, loss=1.5)
    gwkit.solve(x, y, support=[[0, 0], [1, 1]])
    gwkit.solve(x, y)
    more = gwkit.Space.from_points(rng.random((300, 2)))
    gwkit.solve(more, more, max_iterations=1)
    gwkit.barycenter([x, y])
    decompress(b"\0a", 1)


def _shapes() -> None:
    import trimesh

    from gwkit.viewer.picture import png

    ball = trimesh.creation.icosphere(3)
    x, y, z = ball.vertices.T
    first, second = (np.column_stack([3 * x, y + bend * x * x, z * (1 + x / 2)]) for bend in (0, 1))
    match = gwkit.match((first, ball.faces), (second, ball.faces), rigid=False, threads=1)
    unlike = ball.vertices * (1 + np.sin(5 * x * y + 3 * z)[:, None] / 9)
    for each in match, gwkit.match(first, unlike, rigid=True, refine=False, threads=1):
        png(each)
    gwkit.evaluate(match, np.roll(np.arange(len(first)), 1))
    _ = match.wrapped


PARTS: dict[str, Callable[[], None]] = {"solvers": _solvers, "shapes": _shapes}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    PARTS[sys.argv[1]]()
