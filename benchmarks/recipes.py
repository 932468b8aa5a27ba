"""Draws the pictures of docs/recipes.md from the files in assets: `python -m benchmarks.recipes`."""

import warnings
from dataclasses import replace

import numpy as np
import trimesh
from matplotlib import colormaps

import gwkit
from assets.creature import creature
from benchmarks.pages import DOCS
from gwkit.io.landmarks import as_landmarks
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape
from gwkit.viewer.film import sheet

ASSETS, PICTURES = DOCS.parent / "assets", DOCS / "recipes"
_PALETTE, _GREY = np.array(colormaps["tab10"](range(10)))[:, :3], np.full(3, 0.8)
_MARKER = 0.035  # radius, on a dog 1.7 long


def _painted(shape: Shape, colors: Floats) -> Shape:
    return replace(shape, colors=np.broadcast_to(colors, (len(shape), 3)))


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


def main() -> None:
    warnings.simplefilter("ignore")
    PICTURES.mkdir(exist_ok=True)
    _scans()
    _carried()
    gwkit.save_match(gwkit.match(ASSETS / "part.ply", ASSETS / "b.ply", "gw"), PICTURES / "wrong.png")


if __name__ == "__main__":
    main()
