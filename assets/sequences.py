"""A creature in motion, with each frame meshed on its own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from assets.anatomy import Pose
from assets.changes import through
from assets.creature import SPECIES, creature
from assets.skinning import bend
from assets.specimen import Specimen
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape


@dataclass(frozen=True)
class Motion:
    """Through some named poses, with so many frames from each to the next."""

    poses: Sequence[str]
    steps: int
    species: str = "dog"

    def frames(self, vertices: int = 2000, seed: int = 0) -> list[Specimen]:
        meshings = (creature("standing", vertices, seed + at, self.species) for at in range(len(self._angles)))
        return [
            Specimen(Shape(bend(each.rest, SPECIES[self.species].skeleton, pose), each.shape.faces), each.rest)
            for each, pose in zip(meshings, self._angles, strict=True)
        ]

    def truth(self, rest: Floats) -> Floats:
        """Where some points of the creature at rest lie in each frame."""
        return np.array([bend(rest, SPECIES[self.species].skeleton, pose) for pose in self._angles])

    @property
    def _angles(self) -> list[Pose]:
        return through([SPECIES[self.species].poses[name] for name in self.poses], self.steps)
