"""Two surfaces that bend, at equal density: what comparing them at short range needs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from gwkit import threads
from gwkit.geometry.deform.arap import Deformation, rotated
from gwkit.geometry.deform.embedded import EmbeddedGraph
from gwkit.geometry.deform.graph import DeformationGraph
from gwkit.geometry.descriptors import describe, from_other_side, in_mirror
from gwkit.geometry.sampled import SampledShape
from gwkit.matching.config import Config
from gwkit.matching.evidence import Measurement, Surface, compare
from gwkit.matching.features import feature_costs
from gwkit.matching.nonrigid.pair import NonRigidPair, is_open
from gwkit.matching.preparation import PreparedShape
from gwkit.numerics.arrays import Floats, Indices
from gwkit.numerics.trees import PointTree
from gwkit.solvers.beam_search import WORST_MISFIT

_NEAR_BOUNDARY = 0.15  # sizes within which the straight distance to a boundary is about that along the surface


@dataclass(frozen=True, eq=False)
class SurfacePair:
    """The first nodes of each, which lie `spacing` apart. `tolerance` is that of their descriptors."""

    pair: NonRigidPair
    spacing: float
    described: Sequence[Surface]
    tolerance: float

    @classmethod
    def of(cls, pair: NonRigidPair, radii: tuple[float, ...], tolerance: float) -> "SurfacePair":
        shapes, config = (pair.moving, pair.fixed), pair.config
        spacing = max(pair.task.nodes**-0.5, *((shape.area / len(shape.nodes)) ** 0.5 for shape in shapes))
        sided = all(map(_has_known_sides, shapes, pair.are_meshes)) and not pair.both_open

        def described(side: int) -> Surface:
            shape, mirrored = pair.hypothesis.in_order(*shapes)[side], pair.hypothesis.mirrored and side == 0
            assert shape.surface is not None
            first = slice(max(round(shape.area / spacing**2), config.preparation.surface_nodes))
            in_sizes = tuple(round(radius * spacing / shape.area**0.5, 6) for radius in radii)
            descriptors = pair.prepared.sides[side].once(_described, pair.prepared.sampled[side], first.stop, in_sizes)
            return Surface(
                shape.surface.points[first], shape.surface.normals[first],
                in_mirror(descriptors) if mirrored else descriptors,
                np.broadcast_to(shape.density, len(shape.nodes))[first],
                None if shape.features is None else shape.features[first], sided,
            )  # fmt: skip

        return cls(pair, spacing, pair.hypothesis.in_order(*threads.spread(described, range(2))), tolerance)

    @cached_property
    def moving(self) -> Floats:
        """A position and a normal for each node."""
        return np.hstack(self.described[0][:2], dtype=np.float32)

    @cached_property
    def fixed(self) -> Floats:
        return np.hstack(self.described[1][:2], dtype=np.float32)

    @property
    def sided(self) -> bool:
        return self.described[0].sided

    @cached_property
    def unlike(self) -> Floats:
        """(moving, fixed) how much the descriptors, and any given features, differ; in tolerances."""
        return self.unlike_first(len(self.moving))

    def unlike_first(self, count: int) -> Floats:
        moving, fixed = self.described
        alike = moving.descriptors[:count] @ fixed.descriptors.T
        if not self.sided:
            np.maximum(alike, from_other_side(moving.descriptors[:count]) @ fixed.descriptors.T, out=alike)
        alike -= 1
        alike *= np.float32(-2 / self.tolerance)
        if moving.features is not None and fixed.features is not None:
            alike += 2 * WORST_MISFIT * feature_costs(moving.features[:count], fixed.features)
        return alike

    @cached_property
    def reversed(self) -> "SurfacePair":
        return replace(self, pair=self.pair.reversed(), described=self.described[::-1])

    def sides(self, candidates: Indices) -> Floats:
        """For each moving node's candidates, -1 where they are more alike with their normal reversed, else 1."""
        own, theirs = (each.descriptors for each in self.described)
        return np.sign(np.einsum("ni,nki->nk", own - from_other_side(own), theirs[candidates]) + np.float32(1e-20))

    def compared(self, deformation: Deformation) -> Measurement:
        """`deformation` is of all the moving nodes."""
        (moving, fixed), (positions, rotations) = self.described, (each[: len(self.moving)] for each in deformation)
        moved = moving._replace(points=positions, normals=rotated(moving.normals, rotations))
        found = compare(moved, fixed, self.spacing, self.config.evidence)
        return found._replace(evidence=found.evidence._replace(boundary_offset=self._offset(found.partners)))

    def _offset(self, there: Indices) -> float:
        """Averaged over neighbours first, which cancels the sampling and keeps a neckline that lies lower."""
        if not self.pair.both_open or (there < 0).all():
            return np.inf
        own, theirs = (np.minimum(each.boundary_distances, _NEAR_BOUNDARY) for each in self.pair.surfaces)
        offsets = self.pair.local_mean(np.where(there >= 0, own[: len(there)] - theirs[there], 0))
        return float(np.hypot(np.sqrt(np.mean(offsets**2)), self.spacing / 4))

    @property
    def config(self) -> Config:
        return self.pair.config

    @cached_property
    def neighbours(self) -> csr_array:
        """Each two moving nodes that are compared, once, weighted so that a node's weights add up to about 1."""
        points, most = self.moving[:, :3], self.config.growth.neighbourhood * self.spacing
        least = self.config.evidence.slack * self.spacing  # closer ones agree by chance
        pairs = PointTree(points).query_pairs(most, output_type="ndarray")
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
        if pair.are_meshes[1] or not self.sided:
            return None
        return self.reversed

    @cached_property
    def coarse(self) -> DeformationGraph:
        """Of the moving shape. Bending only these samples is quick, and still turns any joint."""
        moving = self.pair.moving
        return moving.coarse_surface(min(self.config.preparation.sites, moving.samples, len(self.moving) // 2))

    @cached_property
    def graph(self) -> EmbeddedGraph:
        return self.pair.moving.embedded(self.coarse)


def _described(_: PreparedShape, shape: SampledShape, count: int, radii: tuple[float, ...]) -> Floats:
    """Radii are in the shape's own sizes, so both hands share them, as do all scales at which it is the larger."""
    assert shape.surface is not None
    points, normals = shape.surface.points[:count] / shape.area**0.5, shape.surface.normals[:count]
    return np.hstack([describe(points, normals, radius) for radius in radii]) / np.float32(len(radii) ** 0.5)


def can_grow(pair: NonRigidPair) -> bool:
    fewest = min(len(pair.moving.nodes), len(pair.fixed.nodes))
    return not pair.task.has_own_parameters and fewest >= pair.config.preparation.sites / 2


def for_growth(surfaces: SurfacePair) -> SurfacePair:
    """With the shape moving that is the more complete and the less merged."""
    return surfaces.reversed if _should_reverse(surfaces.pair) else surfaces


def surface_pair(pair: NonRigidPair) -> SurfacePair | None:
    both = pair.moving.surface is not None and pair.fixed.surface is not None
    return SurfacePair.of(pair, *pair.config.growth.descriptors) if both else None


def _has_known_sides(shape: SampledShape, is_mesh: bool) -> bool:
    """A cloud's normals may flip wherever two limbs touch, unless it is one view and they all face the viewer."""
    assert shape.surface is not None
    return is_mesh or shape.surface.is_one_view


def is_part(shape: SampledShape, is_mesh: bool, config: Config) -> bool:
    assert shape.surface is not None
    return (
        is_open(shape, config) if is_mesh else shape.surface.one_sided[shape.cell].mean() > config.hypotheses.open_cloud
    )


def _should_reverse(pair: NonRigidPair) -> bool:
    smaller, larger = pair.moving, pair.fixed
    meshes = pair.are_meshes
    if meshes[0] != meshes[1]:  # a cloud's limbs merge wherever they touch
        return meshes[1]
    if smaller.area > pair.config.hypotheses.complete * larger.area:
        return larger.mean_distance > smaller.mean_distance / pair.config.hypotheses.same_area**0.5
    # A part of a mesh hangs together, but one view of a shape is in pieces.
    return not meshes[0] and is_part(smaller, False, pair.config) and not is_part(larger, False, pair.config)
