"""Colours for a shape's points that tell its parts apart."""

import numpy as np
from scipy.spatial.distance import cdist

from gwkit.geometry.cleaning import clean
from gwkit.geometry.geodesics.dijkstra import distances_from
from gwkit.geometry.geodesics.node_graph import node_graph
from gwkit.geometry.sampling import farthest_rows
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.shape import Shape
from gwkit.viewer.scene import SceneShape

# The most unlike come first, as farthest-point sampling gives those to the limbs' ends. None is near grey.
_PALETTE = np.array([
    [0.92, 0.13, 0.13], [0.13, 0.3, 0.95], [1.0, 0.88, 0.1], [0.08, 0.62, 0.2], [0.95, 0.2, 0.85], [0.1, 0.86, 0.92],
    [1.0, 0.55, 0.08], [0.5, 0.18, 0.75], [0.62, 0.92, 0.2], [0.58, 0.32, 0.1], [1.0, 0.55, 0.62], [0.05, 0.5, 0.55],
])  # fmt: skip
_SHARPNESS = 3.0  # exponent of the inverse distance; lower ones mix all colours into mud
_LEAST_SATURATION = 0.42  # so that no blend looks like "no partner"
_MOST_NODES = 20_000  # finer steps of colour cannot be seen
_LARGEST_GEODESIC = 200_000  # points; beyond them the picture would take longer than the match


def part_colours(side: SceneShape, matched: Mask, bends: bool) -> Floats:
    """Each of a few points, spread over the matched region, has a colour that fades into its neighbours'.

    On a shape that bends they are spread along the surface, so two paws side by side differ.
    """
    from matplotlib.colors import hsv_to_rgb, rgb_to_hsv

    usable = matched & side.finite if (matched & side.finite).sum() > len(_PALETTE) else side.finite
    geodesic = bends and len(side.points) <= _LARGEST_GEODESIC and np.ptp(side.points[usable], axis=0).any()
    distances, rows = _along_surface(side, usable) if geodesic else _through_space(side.points, usable)
    nearness = (distances + 1e-3 * distances.mean() + 1e-30) ** -_SHARPNESS
    hsv = rgb_to_hsv((nearness.T @ _PALETTE[: len(nearness)] / nearness.sum(0)[:, None]).clip(0, 1))
    hsv[:, 1] = np.maximum(hsv[:, 1], _LEAST_SATURATION)
    return hsv_to_rgb(hsv)[rows]


def _through_space(points: Floats, usable: Mask) -> tuple[Floats, Indices]:
    """Distances from the coloured points, and the column of each of the shape's points."""
    some = points[usable][:: 1 + usable.sum() // _MOST_NODES]
    chosen = farthest_rows(lambda at: cdist(some[at, None], some)[0], len(some), len(_PALETTE))[0]
    return cdist(some[chosen], points), np.arange(len(points))


def _along_surface(side: SceneShape, usable: Mask) -> tuple[Floats, Indices]:
    cleaned = clean(Shape(np.where(side.finite[:, None], side.points, np.nan), side.faces), keep_debris=True)
    _, cell, graph = node_graph(cleaned, _MOST_NODES, np.random.default_rng(0))
    rows = cell[cleaned.new_index]
    some = np.unique(rows[usable])
    chosen = farthest_rows(lambda at: distances_from(graph, some[at, None])[0, some], len(some), len(_PALETTE))[0]
    return distances_from(graph, some[chosen]).astype(float), rows
