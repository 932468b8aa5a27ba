"""A shape that remembers where on its creature each of its vertices lies."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from gwkit.numerics.arrays import Floats, Indices
from gwkit.shape import Shape


@dataclass(frozen=True, eq=False)
class Specimen:
    """A mesh or cloud with ground truth.

    Attributes:
        shape: what a matcher is given.
        rest: (n, 3) each vertex's position on its creature at rest; NaN for an outlier.
    """

    shape: Shape
    rest: Floats


def true_partners(source: Specimen, target: Specimen) -> Indices:
    """For each source vertex, the target vertex nearest to it at rest.

    -1 marks outliers, and vertices more than about one target edge from what is left of a damaged target.
    """
    sources, targets = (np.flatnonzero(np.isfinite(each.rest[:, 0])) for each in (source, target))
    tree = KDTree(target.rest[targets])
    # The sixth neighbour closes a mesh's first ring, and spans nearly every gap in a random sample.
    spacing = np.median(tree.query(tree.data, k=7)[0][:, -1])
    distances, nearest = tree.query(source.rest[sources])
    partners = np.full(len(source.shape), -1, dtype=np.int64)
    partners[sources] = np.where(distances <= spacing, targets[nearest], -1)
    return partners


def select(specimen: Specimen, vertices: Indices) -> Specimen:
    """These vertices in this order, with the faces that lie among them."""
    faces = specimen.shape.faces
    if faces is not None:
        new_number = np.full(len(specimen.shape), -1)
        new_number[vertices] = np.arange(len(vertices))
        faces = new_number[faces]
        faces = faces[np.all(faces >= 0, axis=1)]
    shape = Shape(specimen.shape.points[vertices], faces, name=specimen.shape.name)
    return Specimen(shape, specimen.rest[vertices])


def shuffle(specimen: Specimen, *, seed: int = 0) -> Specimen:
    """Renumber the vertices, so that their order gives nothing away."""
    return select(specimen, np.random.default_rng(seed).permutation(len(specimen.shape)))


def move_rigidly(specimen: Specimen, *, seed: int = 0) -> Specimen:
    """Apply a random rotation and translation, never a reflection."""
    rng = np.random.default_rng(seed)
    points = Rotation.from_quat(rng.normal(size=4)).apply(specimen.shape.points) + rng.uniform(-1, 1, 3)
    return replace(specimen, shape=replace(specimen.shape, points=points))
