"""Write the example files and their ground truth: `python -m assets.generate`."""

from pathlib import Path

import numpy as np

from assets.creature import creature
from assets.damage import add_outliers, cut, sample_surface
from assets.specimen import Specimen, move_rigidly, shuffle, true_partners
from gwkit.arrays import Indices
from gwkit.io.shapes import save


def examples() -> dict[str, Specimen]:
    """The example shapes, by file stem."""
    standing = creature("standing", vertices=3000)
    leaping = creature("leaping", vertices=3500)
    # A slanted cut, so that the part is not its own mirror image.
    part = cut(standing, keep=0.55, direction=(1, 0, 0.4))
    cloud = add_outliers(sample_surface(leaping, points=3000, seed=1), share=0.2, seed=2)
    return {
        "a": standing,
        "b": leaping,
        "part": shuffle(part, seed=3),
        "cloud": shuffle(move_rigidly(cloud, seed=4), seed=5),
    }


def write_examples(folder: Path) -> None:
    """Write every shape, and the truth from each of the others to b.ply."""
    specimens = examples()
    for stem, specimen in specimens.items():
        save(specimen.shape, folder / f"{stem}.ply")
        if stem != "b":
            _write_truth(true_partners(specimen, specimens["b"]), stem, folder)


def _write_truth(partners: Indices, stem: str, folder: Path) -> None:
    header = f"source target: 0-based vertex numbers in {stem}.ply and b.ply; -1 = no partner"
    pairs = np.column_stack([np.arange(len(partners)), partners])
    np.savetxt(folder / f"{stem}_to_b.txt", pairs, fmt="%d", header=header)


if __name__ == "__main__":
    write_examples(Path(__file__).parent)
