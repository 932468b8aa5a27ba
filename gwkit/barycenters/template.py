"""Samples of each input, and how the full search of `match` pairs them with the first one's."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from gwkit.arrays import Floats, Indices, totals
from gwkit.barycenters.mesh_deformer import MeshDeformer
from gwkit.errors import InputError
from gwkit.geometry import transforms
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.cleaning import clean
from gwkit.geometry.outliers import without_outliers
from gwkit.geometry.sampling import farthest_points
from gwkit.geometry.surface_map import filled
from gwkit.geometry.transforms import padded
from gwkit.matching.api import match
from gwkit.results import Match
from gwkit.shape import Shape

_FEW_MORE = 1.25  # times the samples; dropping so few points would only make the masses uneven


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
    goals: Floats
    pinned: bool = False
    pose: Floats | None = None


class Template:
    """The first shape. The barycenter has its samples, and a mesh lends it its faces."""

    def __init__(self, shape: Shape, count: int, keep_outliers: bool) -> None:
        self.shape, self._count, self._keep_outliers = shape, count, keep_outliers
        self.cleaned = self._tidied(shape)
        self.deformer = None if self.cleaned.faces is None else MeshDeformer(self.cleaned, count)
        self.samples, self.cell = (
            _sampled(self.cleaned, count) if self.deformer is None else (self.deformer.samples, self.deformer.cell)
        )
        points = self.cleaned.points + self.cleaned.origin
        own = points[self.samples]
        self.input = AlignedInput(
            own, _cell_shares(self.cleaned, self.cell), own, pose=None if self.deformer is None else points
        )

    def _tidied(self, shape: Shape) -> CleanShape:
        cleaned = clean(shape)
        return cleaned if self._keep_outliers or cleaned.faces is not None else without_outliers(cleaned)

    def paired_with(self, shape: Shape, options: dict[str, Any]) -> AlignedInput:
        cleaned = self._tidied(shape)
        found = match(_present(self.shape, self.cleaned), _present(shape, cleaned), **options)
        partner = found.target_index[self.cleaned.original]
        if np.count_nonzero(partner >= 0) < min(3, len(partner), len(cleaned.points)):
            raise InputError(f"{shape.name}: nothing of it matches {self.shape.name}; give landmarks or a larger lam")
        if self.deformer is not None:
            return self._as_pose(self.deformer, found, partner)
        goals = self._goals(found, partner)[self.samples]
        if found.settings["metric"] == "geodesic":
            known = partner[self.samples] >= 0
            return AlignedInput(goals[known], self.input.masses[known], goals, pinned=True)
        samples, cell = _sampled(cleaned, self._count)
        return AlignedInput(cleaned.points[samples] + cleaned.origin, _cell_shares(cleaned, cell), goals)

    def _goals(self, found: Match, partner: Indices) -> Floats:
        """Each point's partner; for one that has none, where its neighbours take it."""
        size = max(self.cleaned.points.shape[1], found.target.points.shape[1])
        own, goals = (
            padded(self.cleaned.points, size) * found.settings["scale"],
            padded(found.target.points, size)[partner],
        )
        known = partner >= 0
        own = transforms.apply(transforms.kabsch(own[known], goals[known], np.ones(known.sum())), own)
        return filled(own, np.where(known[:, None], goals, own), known)[:, : found.target.points.shape[1]]

    def _as_pose(self, deformer: MeshDeformer, found: Match, partner: Indices) -> AlignedInput:
        """The samples are the wrapped mesh's own, which resolves the match far below their spacing."""
        if found.target.points.shape[1] > 3:
            raise InputError(f"{found.target.name}: a mesh cannot take a shape of more than 3 dimensions; put it first")
        goals = padded(self._goals(found, partner), 3)
        centre = goals.mean(0)
        pose = deformer.wrapped(goals - centre, partner >= 0, found.settings["scale"]) + centre
        known = partner[self.samples] >= 0
        known |= not known.any()
        return AlignedInput(pose[self.samples][known], self.input.masses[known], pose[self.samples], True, pose)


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
