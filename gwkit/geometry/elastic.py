"""As-rigid-as-possible deformation of a graph of points (Sorkine and Alexa 2007)."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.linalg import splu

from gwkit.arrays import Floats, Indices
from gwkit.compiled import kernel


class Elastic:
    """Points joined by springs, which resist any change but a rotation of each point's neighbourhood.

    Each spring must be listed from both of its ends. `arms` are the springs at rest, as the first end sees them.
    """

    def __init__(
        self, points: Floats, first: Indices, second: Indices, stiffness: Floats, arms: Floats | None = None
    ) -> None:
        self.points, count = points, len(points)
        self._first, self._second, self._stiffness = first, second, stiffness
        self._arms = points[first] - points[second] if arms is None else arms
        springs = csr_array((stiffness, (first, second)), (count, count))
        self._laplacian = diags_array(springs.sum(1)) - springs
        # Row 3 i + c of this, times the positions, sums i's new arms weighted by coordinate c of the old ones.
        rows = np.tile((3 * first[:, None] + np.arange(3)).ravel(), 2)
        weighted = (stiffness[:, None] * self._arms).ravel()
        entries = np.append(weighted, -weighted), (rows, np.repeat(np.append(first, second), 3))
        self._moments = coo_array(entries, (3 * count, count)).tocsr()
        self._forces = (self._moments.T / 2).tocsr()

    def blended(self, poses: Sequence[Floats], shares: Floats) -> "Elastic":
        """The same springs, with each neighbourhood at rest in a blend of its shapes in the poses."""
        arms = np.zeros_like(self._arms)
        for pose, share in zip(poses, shares, strict=True):
            arms += share * unturned(pose[self._first] - pose[self._second], self.turns(pose)[self._first])
        return Elastic(self.points, self._first, self._second, self._stiffness, arms)

    def turns(self, positions: Floats) -> Floats:
        """For each point, the rotation that best explains its neighbourhood: new arm = old arm @ turn."""
        return nearest_rotations((self._moments @ positions).reshape(-1, 3, 3))

    def solver(self, pull: Floats) -> Callable[[Floats, Floats], Floats]:
        """(turns, goals) -> the positions that balance the springs against a pull towards the goals."""
        matrix = (self._laplacian + diags_array(pull)).tocsc()
        factor = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        return lambda turns, goals: np.ascontiguousarray(
            factor.solve(self._forces @ turns.reshape(-1, 3) + pull[:, None] * goals)
        )

    def strain(self, positions: Floats, turns: Floats) -> Floats:
        """How far each point's neighbourhood is from a rotated copy of itself, as a share of its size."""
        errors = positions[self._first] - positions[self._second] - turned(self._arms, turns[self._first])
        error, size = (
            np.bincount(self._first, self._stiffness * (arms**2).sum(1), len(positions))
            for arms in (errors, self._arms)
        )
        return np.sqrt(error / np.maximum(size, np.finfo(float).tiny))


def turned(vectors: Floats, turns: Floats) -> Floats:
    return np.einsum("na,nab->nb", vectors, turns)


def unturned(vectors: Floats, turns: Floats) -> Floats:
    return np.einsum("nb,nab->na", vectors, turns)


@kernel
def nearest_rotations(matrices: Floats) -> Floats:
    """The proper rotation nearest to each 3 x 3 matrix. Batched SVD takes twenty times as long.

    Adding the cofactor matrix and rescaling keeps the singular vectors and drives the signed singular values
    to 1, also from rank 2 (a flat neighbourhood) and from a negative determinant.
    """
    rotations, now, following = np.empty_like(matrices), np.empty((3, 3)), np.empty((3, 3))
    for index in range(len(matrices)):
        for i in range(3):
            for j in range(3):
                following[i, j] = matrices[index, i, j] + (1e-150 if i == j else 0.0)
        for _ in range(60):
            square = 0.0
            for i in range(3):
                for j in range(3):
                    square += following[i, j] ** 2
            scale, change = np.sqrt(3 / square), 0.0
            for i in range(3):
                for j in range(3):
                    now[i, j] = scale * following[i, j]
            for i in range(3):
                for j in range(3):
                    a, b, c, d = (i + 1) % 3, (i + 2) % 3, (j + 1) % 3, (j + 2) % 3
                    cofactor = now[a, c] * now[b, d] - now[a, d] * now[b, c]
                    following[i, j], rotations[index, i, j] = now[i, j] + cofactor, now[i, j]
                    change += (cofactor - now[i, j]) ** 2
            if change < 1e-14:
                break
    return rotations
