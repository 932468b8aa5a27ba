"""`gwkit align` as a whole process on generated scans of a hall, as the job grows."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.spatial.transform import Rotation

import gwkit
from assets import hall
from benchmarks.pages import table
from benchmarks.timing import gwkit_command, whole_process
from gwkit.geometry.transforms import apply, kabsch


def _run(count: int) -> list[object]:
    rng, in_order = np.random.default_rng(0), hall.scans(count)
    scans = [in_order[number] for number in rng.permutation(count)]
    turned = [Rotation.random(random_state=rng).apply(points - points.mean(0)) for points in scans]
    with TemporaryDirectory() as name:
        folder, paths = Path(name), [Path(name) / f"{number:03}.ply" for number in range(count)]
        for points, path in zip(turned, paths, strict=True):
            gwkit.save(gwkit.Shape(points), path)
        seconds, peak = whole_process(gwkit_command(), "align", *paths, "-o", folder / "all.ply")
        matrices = {int(path.suffixes[0][1:]): np.loadtxt(path) for path in folder.glob("all.*.txt")}
    found = [apply(matrix, turned[number][:1000]) for number, matrix in matrices.items()]
    true = [scans[number][:1000] for number in matrices]
    frame = kabsch(np.vstack(found), np.vstack(true), np.ones(1000 * len(found)))
    errors = 1000 * np.linalg.norm(apply(frame, np.array(found)) - true, axis=2).mean(1)
    figures = f"{errors.mean():.1f}", f"{errors.max():.1f}", f"{seconds:.0f}", f"{seconds / count:.1f}", f"{peak:.0f}"
    return [count, len(matrices), *figures]


def growth() -> str:
    titles = ["Scans", "Placed", "Error, mm", "Worst", "Seconds", "Seconds each", "MB"]
    return table(titles, map(_run, (20, 200)))
