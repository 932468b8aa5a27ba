"""Two surfaces that bend, at equal density: what comparing them at short range needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from gwkit import threads
from gwkit.geometry.descriptors import describe, from_other_side
from gwkit.geometry.sampled import SampledShape
from gwkit.matching.bending.coarse_arap import CoarseArap
from gwkit.matching.bending.pair import BendingPair, is_open
from gwkit.matching.config import Config, Descriptors
from gwkit.matching.preparation import PreparedPair
from gwkit.numerics.arrays import Floats, Indices
from gwkit.solvers.beam_search import WORST_MISFIT


@dataclass(frozen=True, eq=False)
class SurfacePair:
    """`moving` and `fixed` hold a position and a normal for the first nodes of each, `spacing` apart.

    Attributes:
        unlike: (moving, fixed) how much the descriptors, and any given features, differ; in tolerances.
        sides: -1 where they are more alike with the fixed normal reversed. None if the outer sides are known.
    """

    pair: BendingPair
    spacing: float
    moving: Floats
    fixed: Floats
    unlike: Floats
    sides: Indices | None

    @classmethod
    def of(cls, pair: BendingPair, descriptors: Descriptors) -> "SurfacePair":
        shapes = pair.moving, pair.fixed
        spacing = max(pair.config.local.nodes**-0.5, *((shape.area / len(shape.nodes)) ** 0.5 for shape in shapes))

        def described(shape: SampledShape) -> tuple[Floats, Floats]:
            assert shape.surface is not None
            count = max(int(shape.area / spacing**2), pair.config.preparation.surface_nodes)
            points, normals = shape.surface.points[:count], shape.surface.normals[:count]
            parts = [describe(points, normals, radius * spacing) for radius in descriptors.radii]
            return np.column_stack([points, normals]).astype(np.float32), np.hstack(parts) / np.float32(
                len(parts) ** 0.5
            )

        (moving, own), (fixed, theirs) = threads.spread(described, shapes)
        alike, sides = own @ theirs.T, None
        if not all(map(_has_known_sides, shapes, pair.are_meshes)) or pair.both_open:
            reverse = own @ from_other_side(theirs).T
            sides, alike = 1 - 2 * (reverse > alike).astype(np.int8), np.maximum(alike, reverse)
        unlike = (1 - alike) * np.float32(2 / descriptors.tolerance)
        if shapes[0].features is not None and shapes[1].features is not None:
            differences = cdist(shapes[0].features[: len(moving)], shapes[1].features[: len(fixed)], "sqeuclidean")
            unlike += np.minimum(differences * WORST_MISFIT, WORST_MISFIT**2)
        return cls(pair, spacing, moving, fixed, unlike, sides)

    @property
    def config(self) -> Config:
        return self.pair.config

    @cached_property
    def neighbours(self) -> csr_array:
        """Each two moving nodes that are compared, once, weighted so that a node's weights add up to about 1."""
        points, (least, most) = self.moving[:, :3], np.array(self.config.local.neighbourhood) * self.spacing
        pairs = KDTree(points).query_pairs(most, output_type="ndarray")
        pairs = pairs[pairs.sum(1) % 2 == 0]  # half of them tell as much, in half the time
        first, second = pairs[np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1) > least].T
        counts = np.bincount(np.append(first, second), minlength=len(points))
        counts = np.maximum(counts, np.median(counts) / 2)  # a few stray points agree with anything
        weights = (counts[first] * counts[second]) ** -0.5
        return csr_array((weights.astype(np.float32), (first, second)), (len(points),) * 2)

    @cached_property
    def transposed(self) -> "SurfacePair | None":
        """With the fixed nodes choosing partners, if they are one view: half of the moving ones are then hidden."""
        pair = self.pair
        if pair.are_meshes[1] or self.sides is not None:
            return None
        return SurfacePair(pair.reversed(), self.spacing, self.fixed, self.moving, self.unlike.T, None)

    @cached_property
    def arap(self) -> CoarseArap:
        return CoarseArap(self.pair.moving, len(self.moving), self.spacing, self.config)


def surface_pair(prepared: PreparedPair, pair: BendingPair) -> SurfacePair | None:
    """With the shape moving that is the more complete and the less merged. None unless both are surfaces."""
    shapes = pair.moving, pair.fixed
    if not prepared.task.allows_support or any(
        shape.surface is None or len(shape.nodes) < pair.config.preparation.sites / 2 for shape in shapes
    ):
        return None
    return prepared.once(_described, pair)


def _described(prepared: PreparedPair, pair: BendingPair) -> SurfacePair:
    return SurfacePair.of(pair.reversed() if _should_reverse(pair) else pair, pair.config.local.descriptors)


def _has_known_sides(shape: SampledShape, is_mesh: bool) -> bool:
    """A cloud's normals may flip wherever two limbs touch, unless it is one view and they all face the viewer."""
    assert shape.surface is not None
    return is_mesh or shape.surface.is_one_view


def is_part(shape: SampledShape, is_mesh: bool, config: Config) -> bool:
    assert shape.surface is not None
    return (
        is_open(shape, config) if is_mesh else shape.surface.one_sided[shape.cell].mean() > config.hypotheses.open_cloud
    )


def _should_reverse(pair: BendingPair) -> bool:
    smaller, larger = pair.moving, pair.fixed
    meshes = pair.are_meshes
    if pair.hypothesis.mirrored:
        return False
    if meshes[0] != meshes[1]:  # a cloud's limbs merge wherever they touch
        return meshes[1]
    if smaller.area > pair.config.hypotheses.same_area**2 * larger.area:
        return larger.mean_distance > smaller.mean_distance / pair.config.hypotheses.same_area**0.5
    # A part of a mesh hangs together, but one view of a shape is in pieces.
    return not meshes[0] and is_part(smaller, False, pair.config) and not is_part(larger, False, pair.config)
