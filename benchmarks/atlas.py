"""`gwkit atlas` as a whole process on generated dogs, as the collection grows; and how well it completes them."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.spatial import KDTree

import gwkit
from assets import breeds
from assets.bones import femur
from assets.damage import cut
from assets.specimen import Specimen
from benchmarks.pages import table
from benchmarks.timing import gwkit_command, whole_process
from gwkit.atlases.api import analysed
from gwkit.atlases.fitting import Fit
from gwkit.atlases.passes import of_one_hand
from gwkit.atlases.procrustes import is_present, similarity
from gwkit.geometry.transforms import apply
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape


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


def completion_errors(shapes: Sequence[Shape], keep: float = 0.75) -> Floats:
    """For each specimen, broken and placed in a model of the others: three errors, in per cent of its size.

    They are the RMS over its lost part of the fitted mean, of the completion, and of what the completion expects.
    """
    whole, rng, errors = gwkit.atlas(shapes), np.random.default_rng(0), []
    fits = {
        name: Fit(points, bool(mirrored), 1.0, 1.0, (), "", 1.0)
        for name, points, mirrored in zip(whole.names, whole.points, whole.mirrored, strict=True)
    }
    for name, shape, truth, size in zip(whole.names, shapes, whole.points, whole.sizes, strict=True):
        others = analysed({each: fit for each, fit in fits.items() if each != name}, whole.mean, "", False, {})
        placed = others.place(cut(Specimen(shape, shape.points), keep=keep, direction=rng.normal(size=3)).shape)
        lost, mean = is_present(truth) & ~is_present(placed.points), of_one_hand(others.mean.points, placed.mirrored)
        guesses = apply(similarity(mean, placed.points, others.weights), mean), placed.completed.points
        squares = [*(((each - truth) ** 2).sum(1) for each in guesses), placed.completed.fields["uncertainty"] ** 2]
        errors.append([100 * np.sqrt(each[lost].mean()) / size for each in squares])
    return np.array(errors)


def completion() -> str:
    collections = {
        "12 dogs": [breeds.dog(at)[1].shape for at in range(12)],
        "12 thigh bones": [femur(260, at + 1, 26 + at).shape for at in range(12)],
    }
    rows = [
        [name, *(f"{each:.1f}" for each in errors.mean(0)), int((errors[:, 1] < errors[:, 0]).sum())]
        for name, shapes in collections.items()
        for errors in [completion_errors(shapes)]
    ]
    return table(["Collection", "Fitted mean", "Completed", "Expected", "Better in"], rows)
