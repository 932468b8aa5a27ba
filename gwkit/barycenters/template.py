"""Samples of each input, and how the full search of `match` pairs them with the first one's."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from gwkit.barycenters.mesh_deformer import MeshDeformer
from gwkit.errors import InputError
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.cleaning import clean
from gwkit.geometry.outliers import without_outliers
from gwkit.geometry.sampling import farthest_points
from gwkit.geometry.transforms import padded, reflection
from gwkit.matching.api import match
from gwkit.numerics.arrays import Floats, Indices, Mask, totals
from gwkit.numerics.trees import PointTree
from gwkit.shape import Shape

_FEW_MORE = 1.25  # times the samples; dropping so few points would only make the masses uneven
_NEIGHBOURS, _PROBES = 4, 2000  # points whose radius gives the spacing, and around how many it is measured
_INNER = 0.3  # the quantile of those radii that neither the boundary nor outliers lengthen


class Density(NamedTuple):
    """A shape's volume is proportional to `points * spacing ** dimension`. A mesh counts as one cell of its area."""

    points: int
    spacing: float
    dimension: int

    @classmethod
    def of(cls, shape: CleanShape) -> "Density":
        points = shape.points
        if shape.faces is not None or len(points) <= 4 * _NEIGHBOURS:
            return cls(1, 1.0 if shape.faces is None else float(shape.areas.sum()) ** 0.5, 2)
        radii = PointTree(points).query(
            points[:: 1 + len(points) // _PROBES], k=[_NEIGHBOURS + 1, 4 * _NEIGHBOURS + 1]
        )[0]
        near, far = np.quantile(radii, _INNER, axis=0)
        return cls(len(points), float(near), max(1, round(np.log(4) / np.log(max(far / near, 1.01)))))


@dataclass(frozen=True, eq=False)
class AlignedInput:
    """One input's samples, in its own coordinates.

    Attributes:
        masses: the samples', adding up to 1 for a whole shape.
        goals: for each of the first shape's samples, where on this one the search puts it.
        pinned: whether the plan should stay near the goals, as it must where the pose changes straight distances.
        pose: the whole first mesh wrapped onto this shape, if the first is a mesh.
    """

    points: Floats
    masses: Floats
    density: Density
    goals: Floats
    pinned: bool = False
    pose: Floats | None = None


class Template:
    """The first shape. The barycenter has its samples, and a mesh lends it its faces unless the plans are `free`."""

    def __init__(self, shape: Shape, count: int, free: bool) -> None:
        self.shape, self._count, self._free = shape, count, free
        self.cleaned = clean(shape)
        self.deformer = None if self.cleaned.faces is None or free else MeshDeformer(self.cleaned, count)
        self.samples, self.cell = (
            _sampled(self.cleaned, count) if self.deformer is None else (self.deformer.samples, self.deformer.cell)
        )
        points = self.cleaned.points + self.cleaned.origin
        own, masses = points[self.samples], _cell_shares(self.cleaned, self.cell)
        self.input = AlignedInput(own, masses, Density.of(self.cleaned), own, pose=points if self.deformer else None)

    @property
    def inliers(self) -> Mask:
        """The samples of a cloud that `match` does not set aside before it follows the surface."""
        return without_outliers(self.cleaned).new_index[self.cleaned.original[self.samples]] >= 0

    def paired_with(self, shape: Shape, options: dict[str, Any]) -> AlignedInput:
        cleaned = clean(shape)
        found = match(_present(self.shape, self.cleaned), _present(shape, cleaned), **options)
        partner = found.target_index[self.cleaned.original]
        if np.count_nonzero(partner >= 0) < min(3, len(partner), len(cleaned.points)):
            raise InputError(f"{shape.name}: nothing of it matches {self.shape.name}; give landmarks or a larger lam")
        if self.deformer is not None and shape.points.shape[1] > 3:
            raise InputError(f"{shape.name}: a mesh cannot take a shape of more than 3 dimensions; put it first")
        # Bent even if the match is rigid, so that the last frame is this shape and not the first one moved.
        pose = replace(found, transform=None).wrapped.points[self.cleaned.original]
        if self.deformer is not None and found.settings["mirrored"]:  # a mesh could change hands only inside out
            pose = (pose - pose.mean(0)) * reflection(pose.shape[1]) + pose.mean(0)
        if self.deformer is None and (self._free or found.settings["metric"] != "geodesic"):
            samples, cell = _sampled(cleaned, self._count)
            goals = pose[self.samples, : len(cleaned.origin)]
            points = cleaned.points[samples] + cleaned.origin
            return AlignedInput(
                points, _cell_shares(cleaned, cell), Density.of(cleaned), padded(goals, points.shape[1])
            )
        # The samples are the wrapped shape's own, which resolves the match far below their spacing.
        pose, known = padded(pose, max(3, pose.shape[1])), partner[self.samples] >= 0
        goals, known = pose[self.samples], known | (not known.any())
        return AlignedInput(
            goals[known], self.input.masses[known], self.input.density, goals, True, pose if self.deformer else None
        )


def goal_cost(aligned: AlignedInput) -> Floats:
    """The squared distance from each goal to each of the input's samples."""
    return cdist(aligned.goals, aligned.points, "sqeuclidean")


def _present(shape: Shape, cleaned: CleanShape) -> Shape:
    return replace(shape, points=np.where((cleaned.new_index >= 0)[:, None], shape.points, np.nan))


def _cell_shares(cleaned: CleanShape, cell: Indices) -> Floats:
    """Each cell's share of the mass, kept above 0 so that no sample is weightless."""
    masses = totals(cell, cleaned.masses + 1e-9 * cleaned.masses.mean())
    return masses / masses.sum()


def _sampled(cleaned: CleanShape, count: int) -> tuple[Indices, Indices]:
    if len(cleaned.points) <= _FEW_MORE * count:
        return np.arange(len(cleaned.points)), np.arange(len(cleaned.points))
    return farthest_points(cleaned.points, count, 0)[:2]
