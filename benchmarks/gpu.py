"""Time the cupy backend beside numba and POT: `python -m benchmarks.gpu [POINTS ...]`. POT may be absent.

Each run has a process of its own and a time limit, and the whole has a deadline, so that it ends on any machine.
"""

import multiprocessing
import sys
import time
import warnings
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

import gwkit
from benchmarks.timing import timed
from gwkit.errors import TooLargeError
from gwkit.numerics.arrays import Floats
from gwkit_plugins.backends.cupy import CupyBackend

SIZES = 2000, 8000, 4000, 16_000  # those that matter most come first, in case the deadline is reached
DEADLINE, LIMIT = 330.0, 45.0  # seconds for all runs, and for one
_STEPS = 5  # of a single descent, so that each engine does the same work
_WARM_UP = 400  # points: enough to reach the device, whose kernels then compile outside the timing
TASKS: dict[str, dict[str, Any]] = {
    "default start": {},
    f"{_STEPS} exact steps": dict(init="product", max_iterations=_STEPS),
    f"{_STEPS} entropic steps": dict(init="product", max_iterations=_STEPS, eps=0.005),
}
ENGINES: dict[str, dict[str, Any]] = {
    "cupy": dict(backend="cupy"),
    "cupy float32": dict(backend="cupy", precision="float32"),
    "numba": dict(backend="numba"),
}


def costs(points: int) -> list[Floats]:
    """Dense distances in a box, and in a bent copy that is sampled anew."""
    first, second = np.random.default_rng(0).random((2, points, 3)) * [2, 1, 0.5]
    second[:, 2] += 0.3 * second[:, 0] ** 2
    return [cdist(each, each) for each in (first, second)]


def gw_value(engine: str, task: str, a: Floats, b: Floats) -> float:
    options = TASKS[task]
    if engine != "POT":
        return gwkit.solve(gwkit.Space(a), gwkit.Space(b), "gw", **options, **ENGINES[engine]).value
    import ot

    steps = {"max_iter": options["max_iterations"]} if options else {}
    if "eps" in options:
        return float(ot.gromov.entropic_gromov_wasserstein2(a, b, epsilon=options["eps"], **steps))
    return float(ot.gromov.gromov_wasserstein2(a, b, numItermaxEmd=10**9, **steps))


def _run(engine: str, task: str, points: int, result: Connection) -> None:
    warnings.simplefilter("ignore")  # POT's, that so few steps do not converge
    gw_value(engine, task, *costs(min(points, _WARM_UP)))
    given = costs(points)
    result.send("started")
    try:
        value, seconds = timed(lambda: gw_value(engine, task, *given))
        result.send(f"{value:.5g} in {seconds:.2f} s")
    except TooLargeError:
        result.send("too large")


def measured(engine: str, task: str, points: int, deadline: float) -> str:
    """A cell of the table. `deadline` is a time of `time.monotonic`."""
    if time.monotonic() > deadline:
        return "not run"
    context = multiprocessing.get_context("spawn")  # CUDA does not survive a fork
    receiving, sending = context.Pipe(duplex=False)
    process = context.Process(target=_run, args=(engine, task, points, sending))
    process.start()
    sending.close()
    try:
        if not (receiving.poll(max(deadline - time.monotonic(), 0)) and receiving.recv()):
            return "not run"
        limit = min(LIMIT, max(deadline - time.monotonic(), 0))
        return str(receiving.recv()) if receiving.poll(limit) else f"over {limit:.0f} s"
    except EOFError:
        return "failed"
    finally:
        process.kill()
        process.join()


def rows(engines: Sequence[str], sizes: Sequence[int]) -> Iterator[str]:
    """A run is left out if a smaller one of its kind did not end. POT's, which are the slowest, wait for the others."""
    deadline = time.monotonic() + DEADLINE
    too_slow: dict[tuple[str, str], int] = {}
    runs = [(engine, task, points) for points in sizes for task in TASKS for engine in engines]
    for engine, task, points in sorted(runs, key=lambda run: run[0] == "POT" and run[2] > min(sizes)):
        cell = "not run" if points > too_slow.get((engine, task), points) else measured(engine, task, points, deadline)
        if cell.startswith("over"):
            too_slow[engine, task] = points
        yield f"| {task} | {points:,} | {engine} | {cell} |"


def main(sizes: Sequence[int]) -> None:
    if reason := CupyBackend.why_unavailable():
        sys.exit(reason)
    card = CupyBackend().xp.cuda.runtime.getDeviceProperties(0)["name"].decode()
    print(f"GW on dense costs; {card}\n\n| Task | Points | Engine | Value and time |\n|---|---|---|---|")
    failed = False
    for row in rows([*ENGINES, *["POT"] * bool(find_spec("ot"))], sizes):
        print(row, flush=True)
        failed |= "failed" in row
    sys.exit(failed)


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or SIZES)
