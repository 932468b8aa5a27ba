"""This process and some others share a list of kernels, each claiming the next module that is free."""

import gc
import json
import os
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from gwkit import compiled, threads
from gwkit.errors import UnavailableError
from gwkit.precompilation.signatures import Signature, recorded
from gwkit.runtime.progress import report

_MOST_PROCESSES = 6  # each takes 300 MB, and the longest kernel leaves more of them idle
_MODULES_EACH = 2  # for which another process is worth its start


def precompile(processes: int | None = None) -> None:
    """Fill the cache of compiled code, so that no later call has to wait for the compiler.

    Args:
        processes: use at most this many; by default one for each core.

    Returns:
        Nothing. With the cache full, it returns at once.

    Raises:
        UnavailableError: the cache cannot be written, or a process failed.

    Examples:
        >>> gwkit.precompile()
    """
    if not compiled.can_cache():
        raise UnavailableError("compiled code cannot be kept; set NUMBA_CACHE_DIR to a writable folder")
    _compile(recorded(), processes or threads.count())


def compile_related(kernel: str, processes: int) -> None:
    """The kernels of the commonest kind of work that uses this one."""
    kind = next((kinds[0] for each, kinds in recorded().items() if each.kernel == kernel), None)
    _compile([each for each, kinds in recorded().items() if kind in kinds], processes)


def _compile(signatures: Iterable[Signature], processes: int) -> None:
    modules: dict[str, list[Signature]] = {}  # a module's kernels share helpers, which each process compiles anew
    for each in sorted(signatures):
        if not compiled.is_cached(*each.resolved()):
            modules.setdefault(each.module, []).append(each)
    tasks = [modules[name] for name in sorted(modules, key=lambda name: -_effort(modules[name]))]
    with TemporaryDirectory(ignore_cleanup_errors=True) as name, ExitStack() as running:
        (folder := Path(name)).joinpath("tasks").write_text(json.dumps(tasks))
        count = min(processes, _MOST_PROCESSES, len(tasks) // _MODULES_EACH)
        others = [_started(folder, running) for _ in range(count - 1)]
        for number in _work(folder):
            report("Compiling", number, len(tasks))
        for process in others:
            if lines := process.communicate()[1].strip().splitlines() * bool(process.returncode):
                raise UnavailableError(f"compiling failed ({lines[-1]}); reinstall gwkit and Numba")


def _effort(signatures: list[Signature]) -> int:
    """The longest go first, so that all end together. A module's length is guide enough."""
    return Path(sys.modules[signatures[0].module].__file__ or "").stat().st_size


def _started(folder: Path, running: ExitStack) -> "subprocess.Popen[str]":
    code = f"import sys; from {__name__} import serve; serve(sys.argv[1])"
    process = subprocess.Popen(
        [sys.executable, "-c", code, str(folder)],
        env=os.environ
        | {"OMP_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(each or str(Path.cwd()) for each in sys.path)},
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )
    running.enter_context(process)
    running.callback(process.kill)
    return process


def serve(folder: str) -> None:
    """The whole life of one of the other processes. Collecting garbage, or tidying up, would only delay it."""
    gc.disable()
    for _ in _work(Path(folder)):
        pass
    os._exit(0)


def _work(folder: Path) -> Iterator[int]:
    """Yields each task's number as it begins."""
    for number, signatures in enumerate(json.loads((folder / "tasks").read_text())):
        try:
            (folder / str(number)).touch(exist_ok=False)
        except FileExistsError:
            continue
        yield number
        for kernel, arguments in (Signature(*each).resolved() for each in signatures):
            kernel.compile(arguments)
