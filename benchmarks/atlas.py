"""`gwkit atlas` as a whole process on generated dogs, as the collection grows."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.spatial import KDTree

import gwkit
from assets import breeds
from benchmarks.pages import table
from benchmarks.timing import gwkit_command, whole_process


def _run(count: int) -> list[object]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        dogs = breeds.write(folder / "dogs", count)
        seconds, peak = whole_process(gwkit_command(), "atlas", folder / "dogs", "-o", folder / "results")
        atlas = gwkit.load_atlas(folder / "results/atlas.npz")
    # Where each vertex of the mean lies on each dog at rest: the same place, if the atlas is right.
    rest = np.array(
        [
            np.where(np.isnan(points), np.nan, dog.rest[KDTree(dog.shape.points).query(np.nan_to_num(points))[1]])
            for dog, points in zip(dogs, atlas.points, strict=True)
        ]
    )
    misses = np.nanmean(np.linalg.norm(rest - np.nanmedian(rest, 0), axis=2), 1)
    errors = 100 * misses / np.linalg.norm(np.ptp(dogs[0].rest, axis=0))
    return [
        count,
        f"{errors.mean():.2f}",
        f"{errors.max():.2f}",
        f"{seconds:.0f}",
        f"{seconds / count:.1f}",
        f"{peak:.0f}",
    ]


def growth() -> str:
    return table(["Specimens", "Error", "Worst", "Seconds", "Seconds each", "MB"], map(_run, (20, 200)))
