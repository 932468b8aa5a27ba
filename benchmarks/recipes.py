"""Draws the pictures of the manual from the files in assets: `python -m benchmarks.recipes`."""

import re
import shutil
import subprocess
import sys
import warnings
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import trimesh
from matplotlib import colormaps
from scipy.spatial import KDTree

import gwkit
from assets import breeds, changes
from assets.creature import creature
from benchmarks.pages import DOCS
from benchmarks.timing import gwkit_command
from gwkit.geometry.transforms import apply, kabsch
from gwkit.io.landmarks import as_landmarks
from gwkit.numerics.arrays import Floats, Mask
from gwkit.shape import Shape
from gwkit.viewer.film import sheet

ASSETS, PICTURES = DOCS.parent / "assets", DOCS / "recipes"
_PALETTE, _GREY = np.array(colormaps["tab10"](range(10)))[:, :3], np.full(3, 0.8)
_MARKER = 0.035  # radius, on a dog 1.7 long


def _painted(shape: Shape, colors: Floats) -> Shape:
    return replace(shape, colors=np.broadcast_to(colors, (len(shape), 3)))


def _mapped(shape: Shape, values: Floats, shown: Mask) -> Shape:
    return _painted(shape, np.where(shown[:, None], colormaps["viridis"](values / values[shown].max())[:, :3], _GREY))


def _marked(shape: Shape, landmarks: Floats) -> Shape:
    assert shape.faces is not None
    ball, points, faces = trimesh.creation.icosphere(2, _MARKER), [shape.points], [shape.faces]
    colors = [np.tile(_GREY, (len(shape), 1))]
    for landmark, color in zip(landmarks, _PALETTE, strict=False):
        faces.append(ball.faces + sum(map(len, points)))
        points.append(ball.vertices + landmark)
        colors.append(np.tile(color, (len(ball.vertices), 1)))
    return Shape(np.vstack(points), np.vstack(faces), np.vstack(colors))


def _draw(name: str, *shapes: Shape) -> None:
    sheet([list(shapes)], 1000, up="y").save(PICTURES / f"{name}.png")


def _scans() -> None:
    found = gwkit.align(ASSETS / "scans")
    centre = found.merged.points.mean(0)
    scans = [replace(scan, points=scan.points - scan.points.mean(0) + centre) for scan in found.scans]
    colors = np.repeat(_PALETTE[: len(scans)], list(map(len, scans)), axis=0)
    _draw("align", *map(_painted, scans, _PALETTE), _painted(found.merged, colors))


def _changes() -> None:
    with TemporaryDirectory() as name:
        changes.write(folder := Path(name))
        for line, picture, status in (
            (["compare", "scan.ply", "model.stl", "--tolerance", "0.2", "--up", "z"], "deviation.png", 3),
            (["track", "walk", "--template", str(ASSETS / "a.ply"), "--fps", "5", "--up", "y"], "walk.gif", 0),
        ):
            assert subprocess.run([gwkit_command(), *line, "-o", PICTURES / picture], cwd=folder).returncode == status


def _carried() -> None:
    match = gwkit.match(ASSETS / "a.ply", ASSETS / "b.ply")
    source, target = match.source, match.target
    _draw("wrap", _painted(source, _PALETTE[0]), _painted(target, _GREY), _painted(match.wrapped, _PALETTE[0]))
    labels = np.unique(np.loadtxt(ASSETS / "a_labels.txt", str), return_inverse=True)[1]
    _draw("labels", _painted(source, _PALETTE[labels]), _painted(target, _PALETTE[match.to_target(labels)]))
    points = as_landmarks(ASSETS / "a_landmarks.csv", "landmarks").points
    vertices = np.linalg.norm(source.points[:, None] - points, axis=2).argmin(0)
    others = match, gwkit.match(source, creature("bowing", 3000, seed=2).shape)
    _draw("landmarks", _marked(source, points), *(_marked(each.target, each.positions[vertices]) for each in others))


def _run_example(page: str, picture: str, folder: Path) -> None:
    """The page's own lines that save the picture."""
    blocks = re.findall(r"^```python\n(.*?)^```", (DOCS / page).read_text("utf-8"), re.MULTILINE | re.DOTALL)
    subprocess.run([sys.executable, "-c", next(code for code in blocks if picture in code)], cwd=folder, check=True)
    shutil.copy(folder / picture, PICTURES)


def _fitted() -> None:
    with TemporaryDirectory() as name:
        _run_example("training.md", "fitted.png", Path(name))


def _atlas() -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        dogs = breeds.write(folder / "dogs")
        command = "atlas", "dogs", "--groups", "breeds.csv", "-o", "results"
        subprocess.run([gwkit_command(), *command], cwd=folder, check=True)
        _run_example("atlas.md", "components.png", folder)
        atlas = gwkit.load_atlas(folder / "results/atlas.npz")
    part = gwkit.load(ASSETS / "part.ply")
    whole = atlas.place(part).completed
    _draw("completed", _painted(part, _GREY), _mapped(whole, whole.fields["uncertainty"], whole.fields["predicted"]))
    upright = kabsch(
        atlas.points[0], dogs[0].rest[KDTree(dogs[0].shape.points).query(atlas.points[0])[1]], atlas.weights
    )
    upright = upright @ kabsch(atlas.mean.points, atlas.points[0], atlas.weights)
    effect = atlas.effect([breeds.dog(at)[0] for at in range(len(dogs))])
    mean = replace(atlas.mean, points=apply(upright, atlas.mean.points))
    sheet([[_mapped(mean, effect.difference, effect.significant)]], 500, up="y").save(PICTURES / "effect.png")
    step = 1.5 * atlas.variances[0] ** 0.5 * atlas.modes[0]
    forms = (replace(atlas.mean, points=apply(upright, atlas.mean.points + amount * step)) for amount in (-1, 0, 1))
    _draw("mode", *map(_painted, forms, (_PALETTE[0], _GREY, _PALETTE[1])))


def _plans() -> None:
    for name, source, words in (
        ("plan", "part.ply", ["--lam", "0.01"]),
        ("mass", "a.ply", ["--samples", "300", "--lam", "0.0003,0.001,0.003,0.03"]),
    ):
        line = [gwkit_command(), "solve", ASSETS / source, ASSETS / "b.ply", *words, "-o", PICTURES / f"{name}.png"]
        subprocess.run(list(map(str, line)), check=True)


def main() -> None:
    warnings.simplefilter("ignore")
    PICTURES.mkdir(exist_ok=True)
    _scans()
    _changes()
    _carried()
    _atlas()
    _fitted()
    _plans()
    morph = "interpolate", ASSETS / "a.ply", ASSETS / "b.ply", "--steps", "6", "-o", DOCS / "interpolation.png"
    subprocess.run([gwkit_command(), *morph], check=True)
    gwkit.save_match(gwkit.match(ASSETS / "a.ply", ASSETS / "b.ply"), DOCS / "match.png")
    gwkit.save_match(gwkit.match(ASSETS / "part.ply", ASSETS / "b.ply", scale=1.5), PICTURES / "wrong.png")


if __name__ == "__main__":
    main()
