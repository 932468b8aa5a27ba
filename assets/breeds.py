"""A collection of dogs of three breeds: `python -m assets.breeds FOLDER [COUNT]`."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import trimesh

import gwkit
from assets.creature import creature
from assets.dog import DOG
from assets.meshing import remesh_skin
from assets.specimen import Specimen, move_rigidly, shuffle

BREEDS = {"short-legged": (0.65, 1.1), "long-legged": (1.25, 1.0), "stocky": (0.95, 1.4)}
"""Factors on the length of the legs, and on the width."""

_BELLY = 0.5  # the height at which the legs begin
_INDIVIDUAL = 0.05  # by which a dog's proportions deviate from its breed's


def dog(number: int, vertices: int = 3000) -> tuple[str, Specimen]:
    """Its breed, and a dog with a meshing, a size and a placement of its own."""
    rng, breed = np.random.default_rng(number), list(BREEDS)[number % len(BREEDS)]
    legs, width, length = np.append(BREEDS[breed], 1) * rng.normal(1, _INDIVIDUAL, 3)
    shipped = trimesh.load_mesh(Path(__file__).with_name("a.ply"), process=False)
    rest, faces = remesh_skin(DOG, np.array(shipped.vertices), np.array(shipped.faces), vertices, rng)
    x, y, z = rest.T
    points = np.column_stack([length * x, y + (legs - 1) * np.minimum(y, _BELLY), width * z]) * rng.uniform(0.7, 1.4)
    shape = gwkit.Shape(points, faces, name=f"dog{number:03}.ply")
    return breed, move_rigidly(shuffle(Specimen(shape, rest), seed=number), seed=number)


def built(pose: str, legs: float, girth: float, vertices: int = 2500, seed: int = 0) -> Specimen:
    """A posed dog with factors on the length of its legs and on the girth of its trunk, as a horse or a hippo has."""
    found = creature(pose, vertices, seed)
    x, y, z = found.shape.points.T
    trunk = np.clip((found.rest[:, 1] - 0.6 * _BELLY) / (0.5 * _BELLY), 0, 1)
    y = y + (legs - 1) * np.minimum(y, _BELLY) + (girth - 1) * np.maximum(y - _BELLY, 0) / 2
    return replace(found, shape=replace(found.shape, points=np.column_stack([x, y, z * (1 + (girth - 1) * trunk)])))


def write(folder: Path, count: int = 12) -> list[Specimen]:
    """Also writes `breeds.csv` beside the folder."""
    folder.mkdir(parents=True, exist_ok=True)
    dogs, rows = [], ["file,breed"]
    for number in range(count):
        breed, specimen = dog(number)
        gwkit.save(specimen.shape, folder / f"dog{number:03}.ply")
        dogs.append(specimen)
        rows.append(f"dog{number:03}.ply,{breed}")
    (folder.parent / "breeds.csv").write_text("\n".join(rows) + "\n")
    return dogs


if __name__ == "__main__":
    write(Path(sys.argv[1]), *map(int, sys.argv[2:3]))
