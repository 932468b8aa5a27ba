"""As-rigid-as-possible deformation of a graph of points (Sorkine and Alexa 2007)."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array

from gwkit.compiled import helper, kernel
from gwkit.geometry.graph import Graph
from gwkit.numerics.arrays import Floats, Indices
from gwkit.numerics.factorisation import ShiftedMatrix, factorised

_SHORTEST_EDGE = 0.3  # squared, as a share of its ends' area; keeps a sliver's edge from being infinitely stiff
_LANES = 16  # matrices that are worked on side by side, which vectorises


class Deformation(NamedTuple):
    """Where each point has gone, and how its neighbourhood has rotated: new edge = old edge @ rotation."""

    positions: Floats
    rotations: Floats

    def carried(self, rest: Floats, points: Floats, anchors: Indices) -> "Deformation":
        """Of other points, if each moves rigidly with its anchor, one of the points that were at `rest`."""
        rotations = self.rotations[anchors]
        return Deformation(self.positions[anchors] + rotated(points - rest[anchors], rotations), rotations)


class Arap:
    """Resists any change but a rotation of each point's neighbourhood.

    Args:
        areas: what each point stands for. They make the stiffness independent of the sampling.
        edges: the graph's edges at rest, as the first end sees them; by default those between the points.
    """

    def __init__(self, points: Floats, graph: Graph, areas: Floats, edges: Floats | None = None) -> None:
        self._points, self._graph, self._areas, count = points, graph, areas, len(points)
        first, second, lengths = graph.edges()
        area = np.sqrt(areas[first] * areas[second])
        # A square grid, with four edges a point, needs no correction.
        stiffness = area / (lengths**2 + _SHORTEST_EDGE * area) * (4 * count / max(len(first), 1))
        self._first, self._second, self._stiffness = first, second, stiffness
        self._edges = points[first] - points[second] if edges is None else edges
        adjacency = csr_array((stiffness, (first, second)), (count, count))
        self._laplacian = diags_array(adjacency.sum(1)) - adjacency
        # Row 3 i + c of this, times the positions, sums i's new edges weighted by coordinate c of the old ones.
        rows = np.tile((3 * first[:, None] + np.arange(3)).ravel(), 2)
        weighted = (stiffness[:, None] * self._edges).ravel()
        entries = np.append(weighted, -weighted), (rows, np.repeat(np.append(first, second), 3))
        self._moments = coo_array(entries, (3 * count, count)).tocsr()
        self._forces = (self._moments.T / 2).tocsr()

    def blended(self, poses: Sequence[Floats], shares: Floats) -> "Arap":
        """The same graph, with each neighbourhood at rest in a blend of its shapes in the poses."""
        edges = np.zeros_like(self._edges)
        for pose, share in zip(poses, shares, strict=True):
            edges += share * unrotated(pose[self._first] - pose[self._second], self.at(pose).rotations[self._first])
        return Arap(self._points, self._graph, self._areas, edges)

    def at(self, positions: Floats) -> Deformation:
        """The positions, with the rotation that best explains each neighbourhood."""
        return Deformation(positions, nearest_rotations((self._moments @ positions).reshape(-1, 3, 3)))

    def solver(self, weights: Floats) -> "ArapSolver":
        """With a weight on each point's squared distance from its goal. Area / r^2 lets the graph bend over about r."""
        inverse = self._shifted.inverse(weights)

        def solve(rotations: Floats, goals: Floats) -> Floats:
            return inverse(self._forces @ rotations.reshape(-1, 3) + weights[:, None] * goals)

        return ArapSolver(self, solve)

    @cached_property
    def _shifted(self) -> ShiftedMatrix:
        return ShiftedMatrix(self._laplacian)

    def interpolation(self, pinned: Indices, radius: float) -> Callable[[Floats], Floats]:
        """From shifts of the pinned points to the field through them that bends least, and fades over the radius."""
        bending = self._laplacian @ diags_array(1 / self._areas) @ self._laplacian
        energy, free = csr_array(bending + diags_array(self._areas / radius**4)), np.ones(len(self._areas), dtype=bool)
        free[pinned] = False
        factor, coupling = factorised(energy[free][:, free]) if free.any() else None, energy[free][:, pinned]

        def field(shifts: Floats) -> Floats:
            result = np.zeros_like(self._points)
            result[pinned], result[free] = shifts, -factor.solve(coupling @ shifts) if factor else 0
            return result

        return field

    def strain(self, deformation: Deformation) -> Floats:
        """How far each point's neighbourhood is from a rotated copy of itself, as a share of its size."""
        positions, rotations = deformation
        errors = positions[self._first] - positions[self._second] - rotated(self._edges, rotations[self._first])
        error, size = (
            np.bincount(self._first, self._stiffness * (edges**2).sum(1), len(positions))
            for edges in (errors, self._edges)
        )
        return np.sqrt(error / np.maximum(size, np.finfo(float).tiny))

    def bending(self, deformation: Deformation) -> Floats:
        """For each point, the root mean square difference between its rotation and its neighbours'."""
        squares = ((deformation.rotations[self._first] - deformation.rotations[self._second]) ** 2).sum((1, 2))
        return np.sqrt(np.bincount(self._first, squares) / np.maximum(np.bincount(self._first), 1))


class ArapSolver(NamedTuple):
    """`solve` takes rotations and goals, and gives the positions that are best for them."""

    arap: Arap
    solve: Callable[[Floats, Floats], Floats]

    def fit(
        self, start: Deformation, goals: Floats | Callable[[Deformation], Floats], steps: int, momentum: float = 0.0
    ) -> Deformation:
        """Alternate between positions and rotations. The goals may follow the deformation, as closest points do."""
        positions, ahead = start.positions, start
        for step in range(1, steps + 1):
            before, positions = positions, self.solve(ahead.rotations, goals(ahead) if callable(goals) else goals)
            ahead = self.arap.at(positions + (momentum if step < steps else 0) * (positions - before))
        return ahead


def rotated(vectors: Floats, rotations: Floats) -> Floats:
    return np.einsum("na,nab->nb", vectors, rotations)


def unrotated(vectors: Floats, rotations: Floats) -> Floats:
    return np.einsum("nb,nab->na", vectors, rotations)


@kernel
def nearest_rotations(matrices: Floats) -> Floats:
    """The proper rotation nearest to each 3 x 3 matrix. Batched SVD takes twenty times as long.

    Adding the cofactor matrix and rescaling keeps the singular vectors and drives the signed singular values
    to 1, also from rank 2 (a flat neighbourhood) and from a negative determinant.
    """
    rotations, entries = np.empty_like(matrices), np.empty((9, _LANES))
    for start in range(0, len(matrices), _LANES):
        for lane in range(_LANES):
            for entry in range(9):
                value = matrices[min(start + lane, len(matrices) - 1), entry // 3, entry % 3]
                entries[entry, lane] = value + (1e-150 if entry % 4 == 0 else 0.0)
        for _ in range(60):
            if _average_with_cofactors(entries.reshape(9 * _LANES)) < 1e-14:
                break
        for lane in range(min(_LANES, len(matrices) - start)):
            for entry in range(9):
                rotations[start + lane, entry // 3, entry % 3] = entries[entry, lane]
    return rotations


@helper
def _average_with_cofactors(m: Floats) -> float:
    """One step for each lane, of entries stored `_LANES` apart. Returns the sum of the squared changes."""
    change, n = 0.0, _LANES
    for k in range(n):
        a, b, c, d, e = m[k], m[n + k], m[2 * n + k], m[3 * n + k], m[4 * n + k]
        f, g, h, i = m[5 * n + k], m[6 * n + k], m[7 * n + k], m[8 * n + k]
        scale = np.sqrt(3 / (a * a + b * b + c * c + d * d + e * e + f * f + g * g + h * h + i * i))
        now = a, b, c, d, e, f, g, h, i = (
            scale * a, scale * b, scale * c, scale * d, scale * e, scale * f, scale * g, scale * h, scale * i,
        )  # fmt: skip
        cofactors = (
            e * i - f * h, f * g - d * i, d * h - e * g,
            c * h - b * i, a * i - c * g, b * g - a * h,
            b * f - c * e, c * d - a * f, a * e - b * d,
        )  # fmt: skip
        for entry in range(9):
            m[entry * n + k] = (now[entry] + cofactors[entry]) / 2
            change += (cofactors[entry] - now[entry]) ** 2
    return change
