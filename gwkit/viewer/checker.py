"""A checker pattern: cubes in the target's space, dark and light in turn, carried to the source."""

from typing import NamedTuple

import numpy as np

from gwkit.numerics.arrays import Floats, Indices
from gwkit.viewer.render import turn
from gwkit.viewer.scene import Scene

_SQUARE = 0.06  # share of the shape's size
_DARK = 0.5  # of a light square's brightness
_FINE_MESH = 40_000  # vertices, from which they alone draw a square's edges well
_MOST_SUBDIVISIONS = 6


class Checker(NamedTuple):
    """For each vertex its plain colour, and its coordinates in squares: NaN where no pattern is drawn."""

    colours: Floats
    coordinates: Floats

    @property
    def shaded(self) -> Floats:
        sides = np.sign(np.sin(np.pi * self.coordinates)).prod(1)
        return self.colours * np.where(sides < 0, _DARK, 1.0)[:, None]

    def subdivided(self, points: Floats, faces: Indices) -> tuple[Floats, Indices, Floats]:
        """The points, faces and colours of a mesh that is fine enough to show sharp squares."""
        from trimesh.remesh import subdivide

        table = np.hstack([points, self.colours, self.coordinates])
        for _ in range(_MOST_SUBDIVISIONS):
            if len(table) < _FINE_MESH:
                table, faces = subdivide(table, faces)[:2]
        return table[:, :3], faces, Checker(table[:, 3:6], table[:, 6:]).shaded


def coordinates(scene: Scene) -> tuple[Floats, Floats]:
    """Of the source's vertices and of the target's."""
    points = scene.target.points
    # Tilted, or a wall could lie between two layers of cubes and flicker.
    target = (points @ turn(17, 11).T if np.ptp(points[:, 2]) > 1e-6 else points[:, :2]) / _SQUARE
    return scene.match.to_source(target, blend=scene.target.faces is not None and len(points) < _FINE_MESH), target
