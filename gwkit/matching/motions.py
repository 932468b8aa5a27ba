"""Rigid motions as homogeneous matrices, in batches and in any dimension: fitting them and refining them."""

from collections.abc import Callable, Iterable
from itertools import combinations

import numpy as np
from scipy.spatial import KDTree

from gwkit.arrays import Floats, Indices

_SNAPPING_REACHES = np.array([1, 0.3, 0.1, 0.02, 0.002])

Lookup = Callable[[Floats, float], tuple[Floats, Floats]]
"""(points, reach) -> the nearest point on the target to each, NaN if none is in reach, and the normal there."""


def homogeneous(linear: Floats, shift: Floats) -> Floats:
    size = shift.shape[-1]
    matrices = np.zeros((*shift.shape[:-1], size + 1, size + 1))
    matrices[..., :size, :size], matrices[..., :size, size], matrices[..., size, size] = linear, shift, 1
    return matrices


def moved(motions: Floats, points: Floats) -> Floats:
    return points @ np.swapaxes(motions[..., :-1, :-1], -1, -2) + motions[..., None, :-1, -1]


def scale_of(motion: Floats) -> float:
    return float(np.linalg.norm(motion[:-1, 0]))


def fitted(points: Floats, goals: Floats, weights: Floats) -> Floats:
    """The proper motions that bring the points nearest to each batch of goals (Kabsch)."""
    weights = (weights / weights.sum(-1, keepdims=True))[..., None]
    start, end = (weights * points).sum(-2, keepdims=True), (weights * goals).sum(-2, keepdims=True)
    left, _, right = np.linalg.svd(np.swapaxes(weights * (goals - end), -1, -2) @ (points - start))
    left[..., -1] *= np.sign(np.linalg.det(left @ right))[..., None]
    turn = left @ right
    return homogeneous(turn, (end - start @ np.swapaxes(turn, -1, -2))[..., 0, :])


def robustly_fitted(points: Floats, goals: Floats) -> Floats:
    """As `fitted`, when up to half the goals are wrong."""
    weights = np.ones(goals.shape[:-1])
    for _ in range(8):
        motions = fitted(points, goals, weights)
        squares = ((moved(motions, points) - goals) ** 2).sum(-1)
        weights = 1 / (1 + squares / (np.median(squares, axis=-1, keepdims=True) + 1e-30)) ** 2
    return motions


def thinned(points: Floats, count: int) -> Floats:
    """Every so many of the points: from `count` to twice as many, or all if there are fewer."""
    return points[:: max(1, len(points) // count)]


def grip_on(surfaces: bool) -> float:
    """The `grip` for `refined`. Two samplings of a surface must be free to slide along each other."""
    return 0.02 if surfaces else 1.0


def refined(
    motions: Floats, points: Floats, lookup: Lookup, reaches: Iterable[float], grip: float, resize: bool = False
) -> Floats:
    """Iterated closest points, one Gauss-Newton step for each reach, with a loss that ignores what is far.

    `grip` weighs a gap along the surface against one across it.
    """
    size = points.shape[1]
    changes = _small_changes(size, resize)
    for reach in reaches:
        here = moved(motions, points)
        goals, normals = (values.reshape(here.shape) for values in lookup(here.reshape(-1, size), reach))
        gaps = np.nan_to_num(goals - here)
        across = np.einsum("cni,cni->cn", gaps, normals)
        squares = (1 - grip) * across**2 + max(grip, 0.25) * (gaps**2).sum(-1)
        weights = np.isfinite(goals[..., 0]) / (1 + squares / (0.3 * reach) ** 2) ** 2
        centre = np.einsum("cn,cni->ci", weights, here) / (weights.sum(1)[:, None] + 1e-30)
        arms = np.concatenate([here - centre[:, None], np.ones((*here.shape[:2], 1))], axis=-1)
        slopes = (arms @ changes[:, :size].reshape(-1, size + 1).T).reshape(*here.shape[:2], len(changes), size)
        # One residual across the surface and `size` weak ones in every direction.
        slopes = np.concatenate([np.einsum("cnpi,cni->cnp", slopes, normals)[..., None], slopes], axis=-1)
        roots = np.sqrt(weights[..., None] * np.append(1 - grip, np.full(size, grip)))
        rows = np.swapaxes(slopes * roots[:, :, None], 1, 2).reshape(len(motions), len(changes), -1)
        wanted = (np.concatenate([across[..., None], gaps], axis=-1) * roots).reshape(len(motions), -1, 1)
        normal = rows @ np.swapaxes(rows, 1, 2)
        normal += np.eye(len(changes)) * (1e-9 * np.einsum("cpp->c", normal)[:, None, None] + 1e-30)
        step = np.einsum("cp,pij->cij", np.linalg.solve(normal, rows @ wanted)[..., 0], changes)
        half = step[:, :size, :size] / 2
        linear = np.linalg.solve(np.eye(size) - half, np.eye(size) + half)  # Cayley: exactly a rotation
        motions = homogeneous(linear, centre + step[:, :size, size] - np.einsum("cij,cj->ci", linear, centre)) @ motions
    return motions


def snapped(motion: Floats, points: Floats, tree: KDTree, reach: float, resize: bool) -> Floats:
    """The exact motion near this one, if there is one that lays many of the points on the tree's own."""

    def lookup(here: Floats, within: float) -> tuple[Floats, Floats]:
        return nearest_within(tree, here, within)[0], np.zeros_like(here)

    exact = motion
    for within in reach * _SNAPPING_REACHES:
        exact = refined(exact[None], points, lookup, [within], 1.0, resize)[0]
        close = np.isfinite(tree.query(moved(exact, points), distance_upper_bound=0.3 * within)[0])
        if close.sum() < max(0.15 * len(points), points.shape[1] + 2):
            return motion
    return exact


def nearest_within(tree: KDTree, points: Floats, reach: float) -> tuple[Floats, Indices]:
    """The tree's nearest point to each, NaN if none is in reach, and its number."""
    gaps, nearest = tree.query(points, distance_upper_bound=reach)
    nearest = np.minimum(nearest, tree.n - 1)
    return np.where(np.isfinite(gaps)[:, None], tree.data[nearest], np.nan), nearest


def _small_changes(size: int, resize: bool) -> Floats:
    """A basis of the shifts, the turns and perhaps the scaling, as homogeneous matrices."""
    axes = np.eye(size + 1)
    shifts = [np.outer(axes[axis], axes[size]) for axis in range(size)]
    turns = [np.outer(axes[a], axes[b]) - np.outer(axes[b], axes[a]) for a, b in combinations(range(size), 2)]
    return np.array(shifts + turns + ([np.diag(1 - axes[size])] if resize else []))
