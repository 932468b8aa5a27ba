"""`gwkit.solve` on metrics that are not squared Euclidean: whole shapes, and dense matrices."""

import json
import subprocess
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import gwkit
from assets.creature import creature
from benchmarks.pages import table
from benchmarks.timing import gwkit_command, timed, whole_process

_VERTICES, _DENSE = 100_000, 2600
_POSES = "standing", "leaping"
_METHODS = {"gw": [], "pgw": ["--lam", "0.003"], "mpgw": ["--mass", "0.9"]}


def whole_shapes() -> str:
    rows = []
    with TemporaryDirectory() as folder:
        paths = [Path(folder, f"{pose}.ply") for pose in _POSES]
        for pose, path in zip(_POSES, paths, strict=True):
            gwkit.save(creature(pose, _VERTICES).shape, path)
        for metric in "geodesic", "euclidean":
            for method, words in _METHODS.items():
                line = [str(gwkit_command()), "solve", *map(str, paths), "--metric", metric, "--method", method, *words]
                seconds, megabytes = whole_process(*line)
                sampled, whole = (_value([*line, *more]) for more in (["--samples", "1500"], []))
                rows.append([metric, " ".join([method, *words]), whole, sampled, f"{seconds:.0f}", f"{megabytes:.0f}"])
    return table(["Costs", "Method", "Value", "On 1,500 samples", "Seconds", "MB"], rows)


def _value(line: list[str]) -> str:
    said = json.loads(subprocess.run([*line, "--json"], capture_output=True, check=True).stdout)
    return f"{said['value']:.5f}" + (f" ± {said['standard_error'] / said['value']:.1%}" if said["estimated"] else "")


def dense() -> str:
    """The default start beside the search on the whole matrices."""
    rows = []
    for species, poses in ("dog", _POSES), ("biped", ("standing", "waving")):
        for metric in "geodesic", "euclidean":
            spaces = (
                gwkit.metric_space(creature(pose, _DENSE, 0, species).shape, None, metric, 1, True) for pose in poses
            )
            x, y = (gwkit.Space(each.cost, each.weights) for each in spaces)
            searched, slow = timed(partial(gwkit.solve, x, y, "gw", init="search"))
            found, fast = timed(partial(gwkit.solve, x, y, "gw"))
            rows.append([f"{species}, {metric}", f"{fast:.1f}", f"{slow:.1f}", f"{found.value / searched.value:.3f}"])
    return table(["Costs", "Default, s", '`init="search"`, s', "Value over the search's"], rows)
