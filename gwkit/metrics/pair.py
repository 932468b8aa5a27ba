"""Two files as spaces in one unit, and the way between the files' numbering and the spaces'."""

import os
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gwkit import threads
from gwkit.geometry.drawing import drawn_from
from gwkit.io.distances import square_costs
from gwkit.metrics.measured import Measured, read_geometry
from gwkit.numerics.arrays import Floats, Indices
from gwkit.problems.plans import entries
from gwkit.shape import Shape
from gwkit.space import Space


class FileSpace(NamedTuple):
    """A file's shape or matrix, and the space made of it by dividing its lengths by `unit`."""

    name: str
    geometry: Shape | Floats
    measured: Measured
    space: Space
    unit: float

    @property
    def shape(self) -> Shape:
        """To draw."""
        return self.geometry if isinstance(self.geometry, Shape) else drawn_from(self.geometry, self.name)

    @property
    def gathering(self) -> csr_array:
        """(points, vertices): 1 where a point of the space carries a vertex's mass."""
        kept = np.flatnonzero((cell := self.measured.cell) >= 0)
        return csr_array((np.ones(len(kept)), (cell[kept], kept)), (len(self.space), len(cell)))


@dataclass(frozen=True, eq=False)
class FilePair:
    source: FileSpace
    target: FileSpace

    @classmethod
    def read(
        cls, paths: list[Any], weights: list[Any], *, samples: int | None, metric: str, power: float, normalize: bool,
        balanced: bool,
    ) -> "FilePair":  # fmt: skip
        """Two shapes share the larger one's size as their unit. Beside a matrix, no length is rescaled.

        Args:
            normalize: give each its own size as the unit, and mass 1.
            balanced: give each mass 1, unless it has `weights`.
        """
        geometries = [_read(path, metric) for path in paths]
        shapes = [each for each in geometries if isinstance(each, Shape)]
        if metric == "auto" and any(each.faces is None for each in shapes):
            metric = "euclidean"  # for both, or they could not be compared
        sides = threads.spread(lambda at: Measured.of(geometries[at], samples, metric, weights[at]), (0, 1))
        lengths = [shapes[0].units_in(shapes[1]) if len(shapes) == 2 else 1.0, 1.0]  # of each unit, in the target's
        shared = (
            max(side.size * length for side, length in zip(sides, lengths, strict=True)) if len(shapes) == 2 else 1.0
        )
        masses = [1.0, 1.0] if normalize or balanced or len(shapes) < 2 else _relative_masses(sides, lengths)

        def scaled(at: int) -> FileSpace:
            unit = sides[at].size if normalize else shared / lengths[at]
            space = sides[at].space(power, unit, masses[at] if weights[at] is None or normalize else None)
            return FileSpace(os.fspath(paths[at]), geometries[at], sides[at], space, unit)

        return cls(scaled(0), scaled(1))

    @property
    def sides(self) -> tuple[FileSpace, FileSpace]:
        return self.source, self.target

    @property
    def counts(self) -> tuple[int, int]:
        """Of the files' vertices."""
        return len(self.source.geometry), len(self.target.geometry)

    def in_files(self, plan: csr_array) -> csr_array:
        rows, columns, masses = entries(plan)
        ends = self.source.measured.vertices[rows], self.target.measured.vertices[columns]
        return csr_array((masses, ends), self.counts)

    def in_spaces(self, plan: csr_array) -> csr_array:
        return csr_array(self.source.gathering @ plan @ self.target.gathering.T)

    def pairs_in_spaces(self, pairs: Indices) -> Indices:
        """Without those that name no partner, or a vertex that was set aside."""
        pairs = pairs[pairs[:, 1] >= 0]
        found = np.column_stack([side.measured.cell[ends] for side, ends in zip(self.sides, pairs.T, strict=True)])
        return found[(found >= 0).all(1)]

    def costs_in_spaces(self, costs: Floats) -> Floats:
        return costs[np.ix_(self.source.measured.vertices, self.target.measured.vertices)]


def _read(path: Any, metric: str) -> Shape | Floats:
    """Any square table is a matrix here, since the solver takes costs that are no distances too."""
    matrix = square_costs(path, required=metric == "precomputed") if metric in ("auto", "precomputed") else None
    return read_geometry(path, "", metric) if matrix is None else matrix


def _relative_masses(sides: list[Measured], lengths: list[float]) -> list[float]:
    """The larger has mass 1. Surfaces compare by area, other clouds by their points, and one of each not at all."""
    if sides[0].has_areas != sides[1].has_areas:
        return [1.0, 1.0]
    areas = [(side.size * length) ** 2 for side, length in zip(sides, lengths, strict=True)]
    amounts = areas if sides[0].has_areas else [float((side.cell >= 0).sum()) for side in sides]
    return [each / max(amounts) for each in amounts]
