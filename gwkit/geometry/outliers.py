"""Tells a cloud's outliers from its shape, by density and flatness alone."""

import numpy as np
from scipy.spatial import KDTree

from gwkit.arrays import Floats, Indices, Mask
from gwkit.geometry import topology
from gwkit.geometry.body import Body
from gwkit.geometry.normals import FLAT, NEIGHBOURS, fitted_planes

FEWEST_TO_FILTER = 60


def without_outliers(body: Body) -> Body:
    """A mesh has none: its debris goes in cleaning."""
    return body if body.faces is not None else body.without(np.logical_or(*outliers(body.points)), "outliers")


def outliers(points: Floats) -> tuple[Mask, Mask]:
    """Strays, which lie far from their neighbours and on no surface; and clumps detached from the main body."""
    none = np.zeros(len(points), dtype=bool)
    if len(points) < FEWEST_TO_FILTER:
        return none, none
    tree = KDTree(points)
    gaps, nearest = tree.query(points, k=NEIGHBOURS - 1)
    reach = gaps[:, -1]
    stray = _strays(tree, nearest, reach)
    if stray.mean() > 0.7:
        return none, none
    first, rank = np.nonzero(~stray[:, None] & ~stray[nearest])
    pieces = topology.components(len(points), first, nearest[first, rank])
    counts = np.bincount(pieces)
    stray |= counts[pieces] < min(NEIGHBOURS - 1, counts.max())
    small = counts < 0.4 * counts.max()
    apart, asking = np.full(len(counts), np.inf), small[pieces] & ~stray
    np.minimum.at(apart, pieces[asking], KDTree(points[~small[pieces]]).query(points[asking])[0])
    return stray, asking & (apart[pieces] > 6 * np.median(reach[~stray]))


def _strays(tree: KDTree, nearest: Indices, reach: Floats) -> Mask:
    """Sparseness alone is not enough: a scan thins out with distance, and a mesh's vertices on its flat parts."""
    sparse = np.flatnonzero(reach > 2.1 * np.quantile(reach, 0.3))
    dense = np.flatnonzero(reach <= np.median(reach))
    _, thickness, width = fitted_planes(tree, tree.data[dense[:: 1 + len(dense) // 300]], NEIGHBOURS)
    if np.median(thickness) > 1.5 * FLAT * np.median(width):  # the cloud fills its space, so flatness is chance
        return _not_touching(tree.data, nearest, sparse, 0.8 * float(np.quantile(reach, 0.3)))
    _, thickness, width = fitted_planes(tree, tree.data[sparse], NEIGHBOURS + 2)
    flat = np.ones(tree.n)
    flat[sparse] = thickness < 0.4 * width
    for _ in range(2):
        flat[sparse] = flat[nearest[sparse]].mean(1)
    # Beside a dense surface a stray's neighbours are flat, but it stands off their plane.
    others = nearest[sparse, 1:]
    theirs = np.median(reach[others], axis=1)
    normals = fitted_planes(tree, tree.data[others[:, 0]], NEIGHBOURS)[0]
    height = np.abs(np.einsum("ni,ni->n", tree.data[sparse] - tree.data[others].mean(1), normals))
    stray = np.zeros(tree.n, dtype=bool)
    stray[sparse] = (
        (flat[sparse] < 0.45) | (height > theirs) | ((height > 0.4 * reach[sparse]) & (theirs < 0.8 * reach[sparse]))
    )
    return stray


def _not_touching(points: Floats, nearest: Indices, sparse: Indices, step: float) -> Mask:
    """The sparse points that no chain of short steps joins to the rest, as it does the tip of a thin limb."""
    stray = np.isin(np.arange(len(points)), sparse)
    close = np.linalg.norm(points[nearest[sparse]] - points[sparse, None], axis=2) < step
    while (joined := stray[sparse] & (close & ~stray[nearest[sparse]]).any(1)).any():
        stray[sparse[joined]] = False
    return stray
