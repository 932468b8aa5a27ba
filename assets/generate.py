"""Write the example files and their ground truth: `python -m assets.generate`."""

from pathlib import Path

import numpy as np

from assets.creature import creature
from assets.damage import add_outliers, cut, partial_scan, sample_surface
from assets.specimen import Specimen, move_rigidly, shuffle, true_partners
from gwkit.io.shapes import save
from gwkit.numerics.arrays import Indices

_SCANNERS = {"side": (0, 0.1, 1), "slant": (0.3, 0.8, 0.7), "top": (0, 1, -0.2)}  # the direction to each
_TIPS = {"nose": (1, 0, 0), "tail": (-1, 0.3, 0), "ear": (0, 1, 0.3), "front paw": (0.3, -1, 0.5)}  # furthest that way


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
    _write_recipe_inputs(specimens["a"], specimens["b"], specimens["part"], folder)


def _write_recipe_inputs(standing: Specimen, leaping: Specimen, part: Specimen, folder: Path) -> None:
    (folder / "scans").mkdir(exist_ok=True)
    for seed, (name, direction) in enumerate(_SCANNERS.items()):
        scan = partial_scan(leaping, direction=direction, points=8000, seed=seed)
        save((move_rigidly(scan, seed=seed) if seed else scan).shape, folder / "scans" / f"{name}.ply")
    points = standing.shape.points
    x, y, _ = ((points - points.min(0)) / np.ptp(points, axis=0)).T
    labels = np.select([y < 0.35, (x > 0.68) & (y > 0.66), x < 0.17], ["leg", "head", "tail"], "trunk")
    np.savetxt(folder / "a_labels.txt", labels, fmt="%s")
    rows = [
        f"{name},{','.join(f'{each:.4f}' for each in points[(points @ way).argmax()])}" for name, way in _TIPS.items()
    ]
    (folder / "a_landmarks.csv").write_text("\n".join(["name,x,y,z", *rows, ""]))
    pinned = [(part.rest @ way).argmax() for way in ((1, 0, 0), (0, -1, 1), (0, -1, -1))]
    pins = np.column_stack([pinned, true_partners(part, leaping)[pinned]])
    np.savetxt(folder / "pins.csv", pins, fmt="%d", delimiter=",", header="source,target", comments="")


def _write_truth(partners: Indices, stem: str, folder: Path) -> None:
    header = f"source target: 0-based vertex numbers in {stem}.ply and b.ply; -1 = no partner"
    pairs = np.column_stack([np.arange(len(partners)), partners])
    np.savetxt(folder / f"{stem}_to_b.txt", pairs, fmt="%d", header=header)


if __name__ == "__main__":
    write_examples(Path(__file__).parent)
