"""The example creatures, in any named pose and at any resolution."""

import numpy as np

from assets.biped import BIPED
from assets.dog import DOG
from assets.meshing import mesh_skin
from assets.skinning import bend
from assets.specimen import Specimen, shuffle, true_partners
from gwkit.errors import InputError
from gwkit.shape import Shape

__all__ = ["SPECIES", "Specimen", "creature", "true_partners"]

SPECIES = {"dog": DOG, "biped": BIPED}
_FEWEST_VERTICES = 800


def creature(pose: str = "standing", vertices: int = 3000, seed: int = 0, species: str = "dog") -> Specimen:
    """A watertight mesh with exactly this many vertices. Another seed gives an unrelated meshing."""
    if species not in SPECIES:
        raise InputError(f"there is no species {species!r}; choose from {', '.join(SPECIES)}")
    anatomy = SPECIES[species]
    if pose not in anatomy.poses:
        raise InputError(f"there is no pose {pose!r}; choose from {', '.join(anatomy.poses)}")
    if vertices < _FEWEST_VERTICES:
        raise InputError(f"{vertices} vertices cannot hold the thin parts; give {_FEWEST_VERTICES} or more")
    # Mixing in the pose and size keeps two calls with the default seed from sharing a meshing.
    rng = np.random.default_rng([seed, vertices, *pose.encode()])
    rest, faces = mesh_skin(anatomy, vertices, rng)
    shape = Shape(bend(rest, anatomy.skeleton, anatomy.poses[pose]), faces, name=f"{pose} {species}")
    return shuffle(Specimen(shape, rest), seed=int(rng.integers(2**32)))
