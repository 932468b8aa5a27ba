"""A shape as rigid alignment sees it: points without strays, with normals, a spacing and a noise level."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from gwkit.arrays import Floats, Indices
from gwkit.geometry import neighbours
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.normals import FLAT, NEIGHBOURS, fitted_planes
from gwkit.geometry.outliers import FEWEST_TO_FILTER, outliers
from gwkit.geometry.sampling import farthest_points, surface_points
from gwkit.geometry.size import size_from_points
from gwkit.geometry.transforms import padded, reflection

_FEWEST_IN_SCAN = 200  # points; fewer do not show a surface's form


@dataclass(frozen=True, eq=False)
class OrientedCloud:
    """A sample of a shape's surface.

    Attributes:
        vertices: the shape's point nearest to each.
        thickness: how far each point's neighbours lie from their plane, for noise or for curvature.
        spacing: about how far apart neighbours are.
        is_surface: whether neighbourhoods are flat, so that normals mean something.
        size: from the spread of the points; detached clumps do not count.
        nodes: points in farthest-point order.
        weights: each node's share of the points, or of the masses given for them.
        features: the shape's, at each point.
    """

    points: Floats
    normals: Floats
    vertices: Indices
    thickness: Floats
    spacing: float
    is_surface: bool
    size: float
    centre: Floats
    nodes: Indices
    weights: Floats
    features: Floats | None

    @classmethod
    def of(cls, shape: CleanShape, dimension: int, count: int, nodes: int, rng: np.random.Generator) -> "OrientedCloud":
        points, vertices = surface_points(shape, rng)
        drawn = np.sort(rng.permutation(len(points))[:count])
        points = padded(points[drawn], dimension)
        stray, detached = outliers(points) if shape.faces is None else np.zeros((2, len(points)), dtype=bool)
        main, points, vertices = points[~(stray | detached)], points[~stray], vertices[drawn][~stray]
        tree = KDTree(points)
        normals, thickness, width = fitted_planes(tree, points, NEIGHBOURS)
        # The first node is an extremity, and all are spread over what is attached before any clump gets one.
        first = int(((points - main.mean(0)) ** 2 * ~detached[~stray, None]).sum(1).argmax())
        chosen, cell, _ = farthest_points(points, min(nodes, len(points)), first)
        is_surface = len(points) >= FEWEST_TO_FILTER and bool(np.median(thickness) < FLAT * np.median(width))
        weights = np.bincount(cell, None if shape.given_weights is None else shape.masses[vertices])
        return cls(
            points, normals, vertices, thickness * is_surface, neighbours.spacing(tree, points[chosen]), is_surface,
            size_from_points(main), main.mean(0), chosen, weights / weights.sum(),
            None if shape.features is None else shape.features[vertices],
        )  # fmt: skip

    @property
    def is_scan(self) -> bool:
        """Whether this is a surface in 3D, with points enough to show its shape."""
        return self.is_surface and self.points.shape[1] == 3 and len(self.points) >= _FEWEST_IN_SCAN

    @cached_property
    def noise(self) -> float:
        return float(np.median(self.thickness))

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.points)

    @cached_property
    def node_points(self) -> Floats:
        return self.points[self.nodes]

    @cached_property
    def node_spacing(self) -> float:
        return neighbours.spacing(KDTree(self.node_points), self.node_points) or self.size

    @cached_property
    def node_normals(self) -> Floats:
        """Fitted over about a node's spacing, so that noise and fine detail average out."""
        return fitted_planes(self.tree, self.node_points, max(NEIGHBOURS, 2 * len(self.points) // len(self.nodes)))[0]

    def scaled(self, factor: float) -> "OrientedCloud":
        lengths = {name: getattr(self, name) * factor for name in ("points", "thickness", "spacing", "size", "centre")}
        return self if factor == 1 else replace(self, **lengths)

    def mirrored(self) -> "OrientedCloud":
        flip = reflection(self.points.shape[1])
        return replace(self, points=self.points * flip, normals=self.normals * flip, centre=self.centre * flip)
