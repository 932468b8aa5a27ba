"""Iterative closest points, for a batch of transforms at once and in any dimension."""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np
from scipy.spatial import KDTree

from gwkit.geometry.neighbours import closest_points
from gwkit.geometry.transforms import apply, homogeneous
from gwkit.numerics.arrays import Floats
from gwkit.numerics.robust import geman_mcclure

ALONG_SURFACE = 0.003
"""The weight of a squared gap along a surface, against one across it. Two samplings must be free to slide."""

_LOSS_SCALE = 0.3  # share of the largest distance, at which a pair's weight has fallen to a quarter
_LEAST_ALONG = 0.25  # in a pair's robust weight, so that a point beyond the boundary counts little
_AT_REST = 0.01  # share of the largest distance by which a step moves no point
_EXACT_STAGES = np.array([1, 0.3, 0.1, 0.02, 0.002])  # shares of the first largest distance
_LEAST_COINCIDING = 0.15  # share of the points; fewer might coincide by chance

Lookup = Callable[[Floats, float], tuple[Floats, Floats]]
"""(points, max distance) -> the closest point on the target to each, NaN if it is too far, and the normal there."""


def icp(
    transforms: Floats,
    points: Floats,
    lookup: Lookup,
    max_distances: Sequence[float] | Floats,
    to_plane: bool,
    rescale: bool,
) -> Floats:
    """One Gauss-Newton step on the Geman-McClure loss for each max distance, point-to-plane or point-to-point.

    It ends early once the last distance is reached and the points have come to rest.
    """
    size, along = points.shape[1], ALONG_SURFACE if to_plane else 1.0
    generators = motion_generators(size, rescale)
    for max_distance in max_distances:
        here = apply(transforms, points)
        goals, normals = (values.reshape(here.shape) for values in lookup(here.reshape(-1, size), max_distance))
        gaps = np.nan_to_num(goals - here)
        across = np.einsum("cni,cni->cn", gaps, normals)
        squares = (1 - along) * across**2 + max(along, _LEAST_ALONG) * (gaps**2).sum(-1)
        weights = np.isfinite(goals[..., 0]) * geman_mcclure(squares / (_LOSS_SCALE * max_distance) ** 2)
        centre = np.einsum("cn,cni->ci", weights, here) / (weights.sum(1)[:, None] + 1e-30)
        centred = np.concatenate([here - centre[:, None], np.ones((*here.shape[:2], 1))], axis=-1)
        jacobian = (centred @ generators[:, :size].reshape(-1, size + 1).T).reshape(
            *here.shape[:2], len(generators), size
        )
        # One residual across the surface and `size` weak ones in every direction.
        jacobian = np.concatenate([np.einsum("cnpi,cni->cnp", jacobian, normals)[..., None], jacobian], axis=-1)
        roots = np.sqrt(weights[..., None] * np.append(1 - along, np.full(size, along)))
        rows = np.swapaxes(jacobian * roots[:, :, None], 1, 2).reshape(len(transforms), len(generators), -1)
        wanted = (np.concatenate([across[..., None], gaps], axis=-1) * roots).reshape(len(transforms), -1, 1)
        normal = rows @ np.swapaxes(rows, 1, 2)
        normal += np.eye(len(generators)) * (1e-9 * np.einsum("cpp->c", normal)[:, None, None] + 1e-30)
        step = np.einsum("cp,pij->cij", np.linalg.solve(normal, rows @ wanted)[..., 0], generators)
        half = (step - np.swapaxes(step, 1, 2))[:, :size, :size] / 4
        linear = np.linalg.solve(np.eye(size) - half, np.eye(size) + half)  # Cayley: exactly a rotation
        linear *= np.exp(np.clip(step[:, :1, :1], -1, 1))
        shift = centre + step[:, :size, size] - np.einsum("cij,cj->ci", linear, centre)
        transforms = homogeneous(linear, shift) @ transforms
        if (
            max_distance == max_distances[-1]
            and np.abs(apply(transforms, points) - here).max() < _AT_REST * max_distance
        ):
            break
    return transforms


def made_exact(transform: Floats, points: Floats, tree: KDTree, max_distance: float, rescale: bool) -> Floats:
    """The transform near this one that lays many of the points exactly on the tree's own, if there is one."""

    def lookup(here: Floats, within: float) -> tuple[Floats, Floats]:
        return closest_points(tree, here, within)[0], np.zeros_like(here)

    exact = transform
    for within in max_distance * _EXACT_STAGES:
        exact = icp(exact[None], points, lookup, [within], False, rescale)[0]
        close = np.isfinite(tree.query(apply(exact, points), distance_upper_bound=_LOSS_SCALE * within)[0])
        if close.sum() < max(_LEAST_COINCIDING * len(points), points.shape[1] + 2):
            return transform
    return exact


def motion_generators(size: int, rescale: bool) -> Floats:
    """A basis of the shifts, the rotations and perhaps the scaling, as homogeneous matrices."""
    axes = np.eye(size + 1)
    shifts = [np.outer(axes[axis], axes[size]) for axis in range(size)]
    rotations = [np.outer(axes[a], axes[b]) - np.outer(axes[b], axes[a]) for a, b in combinations(range(size), 2)]
    return np.array(shifts + rotations + ([np.diag(1 - axes[size])] if rescale else []))
