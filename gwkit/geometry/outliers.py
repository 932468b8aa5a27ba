"""Tells a cloud's outliers from its shape, by density and flatness alone."""

import numpy as np

from gwkit.geometry import topology
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.cleaning import debris
from gwkit.geometry.normals import FLAT, NEIGHBOURS, fitted_planes, is_flat
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.numerics.trees import PointTree

FEWEST_TO_FILTER = 60  # points; fewer say nothing about density
_USUAL = 0.3  # the quantile of the neighbourhoods' radii that is the shape's own, even among many outliers
_SPARSE = 2.1  # times the usual radius
_MOST_STRAYS = 0.7  # share of the points; beyond it they are the shape
_LARGEST_CLUMP = 0.4  # share of the points of the largest component
_CLUMP_GAP = 6.0  # neighbourhood radii between a clump and the shape
_SURFACE_GAP = 1.5  # the same beside a surface, from which a clump also differs by not being flat
_PROBES = 300  # points whose neighbourhoods tell whether the cloud is a surface
_VOLUME = 1.5 * FLAT  # thickness over width in a cloud that fills its space
_FLAT_WHEN_SPARSE = 0.4  # thickness over width; height over radius
_FLAT_MAJORITY = 0.45  # share of a point's surroundings that are flat, if it lies on a surface
_DENSER = 0.8  # times a radius


def without_outliers(shape: CleanShape) -> CleanShape:
    """A mesh's are its debris. A cloud keeps detached pieces of surface, such as a hand seen beyond the body."""
    if shape.faces is not None:
        return shape.without(debris(shape), "outliers")
    in_space = shape.points.shape[1] == 3
    probes = shape.points[:: 1 + len(shape.points) // _PROBES]
    surface = in_space and is_flat(*fitted_planes(PointTree(shape.points), probes, NEIGHBOURS)[1:])
    stray, detached = outliers(shape.points, _SURFACE_GAP if surface else _CLUMP_GAP)
    if in_space and detached.any():
        tree = PointTree(shape.points[detached])
        _, thickness, width = fitted_planes(tree, tree.data, NEIGHBOURS)
        around = tree.query(tree.data, k=list(range(1, min(3 * NEIGHBOURS, tree.n) + 1)))[1]
        detached[detached] = (thickness < FLAT * width)[around].mean(1) < _FLAT_MAJORITY
    return shape.without(stray | detached, "outliers")


def outliers(points: Floats, clump_gap: float = _CLUMP_GAP) -> tuple[Mask, Mask]:
    """Strays, which lie far from their neighbours and on no surface; and clumps detached from the main shape."""
    none = np.zeros(len(points), dtype=bool)
    if len(points) < FEWEST_TO_FILTER:
        return none, none
    tree = PointTree(points)
    gaps, nearest = tree.query(points, k=NEIGHBOURS - 1)
    radius = gaps[:, -1]
    stray = _strays(tree, nearest, radius)
    if stray.mean() > _MOST_STRAYS:
        return none, none
    # A stray that was missed has distant neighbours, and would join a clump to the shape.
    first, rank = np.nonzero(~stray[:, None] & ~stray[nearest] & (gaps <= _SPARSE * radius[nearest]))
    components = topology.components(len(points), first, nearest[first, rank])
    counts = np.bincount(components)
    stray |= counts[components] < min(NEIGHBOURS - 1, counts.max())
    small = counts < _LARGEST_CLUMP * counts.max()
    apart, asking = np.full(len(counts), np.inf), small[components] & ~stray
    np.minimum.at(apart, components[asking], PointTree(points[~small[components]]).query(points[asking])[0])
    return stray, asking & (apart[components] > clump_gap * np.median(radius[~stray]))


def _strays(tree: PointTree, nearest: Indices, radius: Floats) -> Mask:
    """Sparseness alone is not enough: a scan thins out with distance, and a mesh's vertices on its flat parts."""
    sparse = np.flatnonzero(radius > _SPARSE * np.quantile(radius, _USUAL))
    dense = np.flatnonzero(radius <= np.median(radius))
    _, thickness, width = fitted_planes(tree, tree.data[dense[:: 1 + len(dense) // _PROBES]], NEIGHBOURS)
    if np.median(thickness) > _VOLUME * np.median(width):  # flatness is then chance
        return _not_touching(tree.data, nearest, sparse, _DENSER * float(np.quantile(radius, _USUAL)))
    _, thickness, width = fitted_planes(tree, tree.data[sparse], NEIGHBOURS + 2)
    flat = np.ones(tree.n)
    flat[sparse] = thickness < _FLAT_WHEN_SPARSE * width
    for _ in range(2):
        flat[sparse] = flat[nearest[sparse]].mean(1)
    # Beside a dense surface a stray's neighbours are flat, but it stands off their plane.
    others = nearest[sparse, 1:]
    theirs = np.median(radius[others], axis=1)
    normals = fitted_planes(tree, tree.data[others[:, 0]], NEIGHBOURS)[0]
    height = np.abs(np.einsum("ni,ni->n", tree.data[sparse] - tree.data[others].mean(1), normals))
    stray = np.zeros(tree.n, dtype=bool)
    hovering = (height > _FLAT_WHEN_SPARSE * radius[sparse]) & (theirs < _DENSER * radius[sparse])
    stray[sparse] = (flat[sparse] < _FLAT_MAJORITY) | (height > theirs) | hovering
    return stray


def _not_touching(points: Floats, nearest: Indices, sparse: Indices, step: float) -> Mask:
    """The sparse points that no chain of short steps joins to the rest, as it does the tip of a thin limb."""
    stray = np.isin(np.arange(len(points)), sparse)
    close = np.linalg.norm(points[nearest[sparse]] - points[sparse, None], axis=2) < step
    while (joined := stray[sparse] & (close & ~stray[nearest[sparse]]).any(1)).any():
        stray[sparse[joined]] = False
    return stray
