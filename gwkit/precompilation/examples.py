"""Small inputs of every kind, which between them call every kernel. Run this module to record the types they use."""

import json
import subprocess
import sys
import warnings
from collections.abc import Callable

import numpy as np
from numba.core.dispatcher import Dispatcher

import gwkit
from gwkit.numerics.arrays import Floats, Indices
from gwkit.precompilation.signatures import RECORD, spelled


def _poses() -> tuple[Floats, Floats, Floats, Indices]:
    import trimesh

    ball = trimesh.creation.icosphere(3)
    x, y, z = ball.vertices.T
    first, second = (np.column_stack([3 * x, y + bend * x * x, z * (1 + x / 2)]) for bend in (0, 1))
    return first, second, ball.vertices * (1 + np.sin(5 * x * y + 3 * z)[:, None] / 9), ball.faces


def _bending() -> None:
    first, second, _, faces = _poses()
    gwkit.match((first, faces), (second + 10, faces[::-1]), rigid=False)  # apart, so that they are searched


def _rigid() -> None:
    first, _, unlike, faces = _poses()
    gwkit.match(first, (unlike + 10, faces), rigid=True, refine=False)


def _results() -> None:
    from gwkit.viewer.picture import png

    first, second, _, faces = _poses()
    partners, ones = np.arange(len(first)), np.ones(len(first))
    for each in None, faces:
        shapes = gwkit.Shape(first, each), gwkit.Shape(second, each)
        png(match := gwkit.Match(*shapes, partners, ones, ones, 0.0, {}))
    gwkit.evaluate(match, np.roll(partners, 1))
    _ = match.wrapped


def _solvers() -> None:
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


KINDS: dict[str, Callable[[], None]] = {
    each.__name__[1:]: each
    for each in (_bending, _rigid, _results, _solvers)  # the commonest first
}


def record() -> str:
    """Each kind runs in a process of its own, since a kernel remembers its types and not who called it."""
    users: dict[str, list[str]] = {}
    for kind in KINDS:
        line = [sys.executable, "-m", __spec__.name, kind]
        for entry in subprocess.run(line, capture_output=True, text=True, check=True).stdout.splitlines():
            users.setdefault(entry, []).append(kind)
    rows = [json.dumps([" ".join(users[entry]), *json.loads(entry)]) for entry in sorted(users)]
    return "[\n" + ",\n".join(rows) + "\n]\n"


def _print_signatures(kind: str) -> None:
    warnings.simplefilter("ignore")
    KINDS[kind]()
    for module in [module for name, module in sys.modules.items() if name.startswith("gwkit")]:
        for name, each in vars(module).items():
            if isinstance(each, Dispatcher) and each.__module__ == module.__name__ and each.targetoptions.get("nogil"):
                for signature in each.signatures:
                    print(json.dumps([f"{module.__name__}.{name}", *map(spelled, signature)]))


if __name__ == "__main__":
    if sys.argv[1:]:
        _print_signatures(sys.argv[1])
    else:
        record()  # fills the cache, after which a kernel that only others call is not loaded
        RECORD.write_text(record())
