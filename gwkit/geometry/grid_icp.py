"""Rough point-to-plane ICP for hundreds of transforms between two surfaces in 3D.

A grid holds the nearest point to each of its cubes, so a step costs a few tens of nanoseconds a point. Through a tree
and NumPy, as in `icp`, it costs over a microsecond.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from gwkit import threads
from gwkit.compiled import helper, kernel
from gwkit.geometry.transforms import homogeneous
from gwkit.numerics.arrays import Floats, Indices

_SIDE = 128  # cubes; the grid wraps around, and a point from the wrong period is known by its distance
_REACH = 2  # cubes around a point that know of it
_SLACK = 1.2  # cubes along the surface within which it is present
_PARALLEL = 0.7  # cosine between the normals of two surfaces that can be the same
_DAMPING = 1e-4  # keeps a plane from sliding on its noise
_BAND = 16  # transforms


class Overlaps(NamedTuple):
    """For each transform, as shares of all the moving points.

    Attributes:
        close: those that lie over or in the surface, within the grid's reach.
        normals: (3, 3) the outer products of the normals at those that lie on it, which count less further off.
    """

    close: Floats
    normals: Floats

    @property
    def on(self) -> Floats:
        return np.einsum("nii->n", self.normals)


class GridIcp:
    """Both surfaces are rows of a position and a normal, about `width` apart. `tolerance` is a share of that."""

    def __init__(self, moving: Floats, fixed: Floats, width: float, tolerance: float) -> None:
        self._tolerance, unit, centre = tolerance, np.repeat([width, 1.0], 3), moving[:, :3].mean(0)
        # In cubes, and with rotations about the moving surface's centre.
        self._before = homogeneous(np.eye(3) / width, -centre / width)
        self._after = homogeneous(np.eye(3) / width, np.zeros(3))
        self._moving, self._fixed = (moving - np.append(centre, np.zeros(3))) / unit, fixed / unit
        self._nearest = np.full((_SIDE,) * 3, -1, np.int32)
        _mark(self._fixed, self._nearest)

    def refined(self, transforms: Floats, steps: int) -> Floats:
        """After Gauss-Newton steps on every other point, with a robust loss that narrows to the tolerance."""
        transforms, some = self._after @ transforms @ np.linalg.inv(self._before), self._moving[::2].copy()
        for scale in np.geomspace(1, self._tolerance, steps):
            sums = self._sums(transforms, some, scale)
            system = sums[:, :6, :6] * (1 + _DAMPING * np.eye(6)) + 1e-9 * np.eye(6)
            step = np.linalg.solve(system, sums[:, :6, 6:])[..., 0]
            transforms[:, :3, :3] = Rotation.from_rotvec(step[:, 3:]).as_matrix() @ transforms[:, :3, :3]
            transforms[:, :3, 3] += step[:, :3]
        return np.linalg.inv(self._after) @ transforms @ self._before

    def overlaps(self, transforms: Floats) -> Overlaps:
        sums = self._sums(self._after @ transforms @ np.linalg.inv(self._before), self._moving, self._tolerance)
        return Overlaps(sums[:, 6, 6] / len(self._moving), sums[:, :3, :3] / len(self._moving))

    def _sums(self, transforms: Floats, moving: Floats, scale: float) -> Floats:
        sums = np.zeros((len(transforms), 7, 7))
        threads.spread(
            lambda band: _accumulate(transforms[band], moving, self._fixed, self._nearest, scale, sums[band]),
            threads.bands(len(transforms), _BAND),
        )
        return sums


@kernel
def _mark(fixed: Floats, nearest: Indices) -> None:
    for point in range(len(fixed)):
        x, y, z = int(np.floor(fixed[point, 0])), int(np.floor(fixed[point, 1])), int(np.floor(fixed[point, 2]))
        for i in range(x - _REACH, x + _REACH + 1):
            for j in range(y - _REACH, y + _REACH + 1):
                for k in range(z - _REACH, z + _REACH + 1):
                    known = np.int64(nearest[i % _SIDE, j % _SIDE, k % _SIDE])
                    if known < 0 or _to_cube(fixed, point, i, j, k) < _to_cube(fixed, known, i, j, k):
                        nearest[i % _SIDE, j % _SIDE, k % _SIDE] = point


@helper
def _to_cube(fixed: Floats, point: int | np.int64, i: int, j: int, k: int) -> float:
    """The squared distance to the cube's centre, in whichever period is nearest."""
    x, y, z = fixed[point, 0] - i - 0.5, fixed[point, 1] - j - 0.5, fixed[point, 2] - k - 0.5
    x, y, z = x - _SIDE * np.rint(x / _SIDE), y - _SIDE * np.rint(y / _SIDE), z - _SIDE * np.rint(z / _SIDE)
    return x * x + y * y + z * z


@helper
def _rotated(transform: Floats, x: float, y: float, z: float) -> tuple[float, float, float]:
    return (
        transform[0, 0] * x + transform[0, 1] * y + transform[0, 2] * z,
        transform[1, 0] * x + transform[1, 1] * y + transform[1, 2] * z,
        transform[2, 0] * x + transform[2, 1] * y + transform[2, 2] * z,
    )


@kernel
def _accumulate(
    transforms: Floats, moving: Floats, fixed: Floats, nearest: Indices, scale: float, sums: Floats
) -> None:
    """For each transform: six rows of normal equations, for a shift and a rotation; and the close points at [6, 6]."""
    row = np.empty(7)
    for index in range(len(transforms)):
        transform, total = transforms[index], sums[index]
        for point in range(len(moving)):
            ax, ay, az = _rotated(transform, moving[point, 0], moving[point, 1], moving[point, 2])
            x, y, z = ax + transform[0, 3], ay + transform[1, 3], az + transform[2, 3]
            closest = nearest[int(np.floor(x)) % _SIDE, int(np.floor(y)) % _SIDE, int(np.floor(z)) % _SIDE]
            if closest < 0:
                continue
            dx, dy, dz = fixed[closest, 0] - x, fixed[closest, 1] - y, fixed[closest, 2] - z
            nx, ny, nz = fixed[closest, 3], fixed[closest, 4], fixed[closest, 5]
            across = dx * nx + dy * ny + dz * nz
            if dx * dx + dy * dy + dz * dz - across * across > _SLACK**2 or abs(across) > 2 * _REACH:
                continue
            total[6, 6] += 1
            mx, my, mz = _rotated(transform, moving[point, 3], moving[point, 4], moving[point, 5])
            if abs(nx * mx + ny * my + nz * mz) > _PARALLEL:
                weight = 1 / (1 + (across / scale) ** 2) ** 2
                row[0], row[1], row[2], row[6] = nx, ny, nz, across
                row[3], row[4], row[5] = ay * nz - az * ny, az * nx - ax * nz, ax * ny - ay * nx
                for i in range(6):
                    for j in range(7):
                        total[i, j] += weight * row[i] * row[j]
