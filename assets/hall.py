"""A generated hall with furniture, and scans of it. The scans come in the hall's own frame."""

import numpy as np
import trimesh

from gwkit.numerics.arrays import Floats

_RANGE, _STEP = 2.0, 1.6  # metres that the scanner sees, and between its places: neighbours share about a half
_DENSITY = 1200  # points on a square metre
_THINGS = 2.0  # on a square metre
_NOISE = 0.004  # metres


def scans(count: int, seed: int = 0) -> list[Floats]:
    """From places on a circle, so that the last scan closes a loop with the first."""
    radius, rng = max(count * _STEP / (2 * np.pi), 1.0), np.random.default_rng(seed)
    places = radius * np.exp(2j * np.pi * np.arange(count) / count)
    side = 2 * (radius + _RANGE)
    spots = (rng.random((round(_THINGS * side**2), 2)) - 0.5) @ [side, side * 1j]
    things = [(spot, _thing(spot, rng)) for spot in spots if abs(abs(spot) - radius) < _RANGE + 0.5]
    return [
        _seen(place, [thing for spot, thing in things if abs(spot - place) < _RANGE + 0.5], rng) for place in places
    ]


def _thing(spot: complex, rng: np.random.Generator) -> trimesh.Trimesh:
    width, depth, height = rng.uniform(0.15, 0.7, 3)
    thing = (
        trimesh.creation.box([width, depth, height])
        if rng.random() < 2 / 3
        else trimesh.creation.cylinder(width / 2, height, sections=16)
    )
    thing.apply_transform(trimesh.transformations.rotation_matrix(rng.uniform(0, np.pi), [0, 0, 1]))
    return thing.apply_translation([spot.real, spot.imag, height / 2])


def _seen(place: complex, things: list[trimesh.Trimesh], rng: np.random.Generator) -> Floats:
    centre, furniture = np.array([place.real, place.imag, 0]), sum(things[1:], things[0])
    floor = centre + rng.uniform(-_RANGE, _RANGE, (round(_DENSITY * 4 * _RANGE**2), 3)) * [1, 1, 0]
    seed = int(rng.integers(2**31))
    above = trimesh.sample.sample_surface(furniture, round(_DENSITY * furniture.area), seed=seed)[0]
    points = np.vstack([floor, above[above[:, 2] > _NOISE]])
    points = points[np.linalg.norm(points - centre, axis=1) < _RANGE]
    return points + rng.normal(0, _NOISE, points.shape)
