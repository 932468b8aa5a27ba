"""A shape as rigid alignment sees it: points without strays, with normals, a spacing and a noise level."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gwkit.geometry import neighbours
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.cleaning import debris
from gwkit.geometry.neighbours import spatial_order
from gwkit.geometry.normals import NEIGHBOURS, fitted_planes, is_flat, lies_in_lines
from gwkit.geometry.outliers import FEWEST_TO_FILTER, outliers
from gwkit.geometry.sampling import farthest_points, surface_points
from gwkit.geometry.size import size_from_points
from gwkit.geometry.transforms import padded, reflection
from gwkit.geometry.voxels import voxel_means, voxel_width, without_repeats
from gwkit.numerics.arrays import Floats, Indices
from gwkit.numerics.trees import PointTree

_MOST_DRAWN = 8  # times the points wanted, from which those are chosen evenly
_FEWEST_INLIERS = 0.7  # share of an even sample; thinning favours scattered outliers, as each has a cube to itself
_COARSENING = 3  # times fewer points in each further try to see a surface
_FEWEST_AVERAGED = 1500  # points, below which averaging would lose more of the form than of the noise
_ALONG_THICK_CURVE = 40  # neighbours, which show the direction of a wall that is three or four points thick
_PROBES = 500  # neighbourhoods that tell a surface from a volume
_REGULAR = 0.1  # interquartile range of those distances, over their mean; in a random cloud it is about a half
_FEWEST_IN_SCAN = 200  # points; fewer do not show a surface's form


@dataclass(frozen=True, eq=False)
class OrientedCloud:
    """A sample of a shape's surface.

    Attributes:
        vertices: the shape's point nearest to each.
        thickness: how far each point's neighbours lie from their plane, for noise or for curvature.
        spacing: about how far apart neighbours are.
        is_surface: whether neighbourhoods are flat, so that normals mean something.
        size: from the spread of the points. Detached clumps count neither here nor in `centre` and `covariance`.
        nodes: points in farthest-point order.
        masses: each point's, which is 1 unless weights were given.
        weights: each node's share of them.
        features: the shape's, at each point.
        facing: at each point, a direction on the outer side, if that is known. The normals have any sign.
        plane: two axes as rows, if this is a map in space. Its "surfaces" are then curves, with normals in that plane.
    """

    points: Floats
    normals: Floats
    vertices: Indices
    thickness: Floats
    spacing: float
    is_surface: bool
    size: float
    centre: Floats
    covariance: Floats
    nodes: Indices
    masses: Floats
    weights: Floats
    features: Floats | None
    facing: Floats | None
    plane: Floats | None = None

    @classmethod
    def of(cls, shape: CleanShape, dimension: int, count: int, nodes: int, rng: np.random.Generator) -> "OrientedCloud":
        """With at most `count` points, of which `nodes` are nodes."""
        points, vertices = surface_points(shape, rng)
        drawn = np.sort(rng.permutation(len(points))[: _MOST_DRAWN * count])
        drawn = drawn[without_repeats(points[drawn])] if shape.faces is None else drawn
        points, vertices = padded(points[drawn], dimension), vertices[drawn]
        if dimension == 3 and (even := even_surface(points, count)) is not None:
            cloud = cls._of_points(shape, even[0].data, vertices[even[1]], nodes)
            if len(cloud.points) > _FEWEST_INLIERS * even[0].n or even[0].n == len(points):
                return cloud
        kept = np.sort(rng.permutation(len(points))[:count])
        return cls._of_points(shape, points[kept], vertices[kept], nodes)

    @classmethod
    def in_plane(
        cls, shape: CleanShape, axes: Floats, count: int, nodes: int, rng: np.random.Generator
    ) -> "OrientedCloud":
        """As if it had come with two coordinates. In space all its normals would be alike, and say nothing."""
        points = padded(shape.points, 3)
        flat = cls.of(replace(shape, points=points @ axes.T, given_normals=None), 2, count, nodes, rng)
        height = points.mean(0) - points.mean(0) @ axes.T @ axes
        return replace(
            flat, points=flat.points @ axes + height, normals=flat.normals @ axes, centre=flat.centre @ axes + height,
            covariance=axes.T @ flat.covariance @ axes, plane=axes,
        )  # fmt: skip

    @classmethod
    def _of_points(cls, shape: CleanShape, points: Floats, vertices: Indices, nodes: int) -> "OrientedCloud":
        order = spatial_order(points)
        points, vertices = points[order], vertices[order]
        if shape.faces is None:
            stray, detached = outliers(points)
        else:
            stray, detached = np.zeros(len(points), dtype=bool), debris(shape)[vertices]
        main, points, vertices = points[~(stray | detached)], points[~stray], vertices[~stray]
        tree = PointTree(points)
        normals, thickness, width = fitted_planes(tree, points, NEIGHBOURS)
        if tree.m == 2 and not is_flat(thickness, width):
            normals, thickness, width = fitted_planes(tree, points, _ALONG_THICK_CURVE)
        first = int(((points - main.mean(0)) ** 2 * ~detached[~stray, None]).sum(1).argmax())  # an extremity
        chosen, cell, _ = farthest_points(points, min(nodes, len(points)), first)
        # In more dimensions any few neighbours lie near a hyperplane.
        is_surface = points.shape[1] <= 3 and len(points) >= FEWEST_TO_FILTER and is_flat(thickness, width)
        masses = np.ones(len(points)) if shape.given_weights is None else shape.masses[vertices]
        facing = shape.facing
        return cls(
            points, normals, vertices, thickness * is_surface, neighbours.spacing(tree, points[chosen]), is_surface,
            size_from_points(main), main.mean(0), np.atleast_2d(np.cov(main.T, bias=True)), chosen,
            masses, np.bincount(cell, masses) / masses.sum(),
            None if shape.features is None else shape.features[vertices],
            None if facing is None else padded(facing[vertices], points.shape[1]),
        )  # fmt: skip

    @property
    def has_form(self) -> bool:
        """Whether this is a cloud in 3D, with points enough to show its shape."""
        return self.points.shape[1] == 3 and self.plane is None and len(self.points) >= _FEWEST_IN_SCAN

    @property
    def is_scan(self) -> bool:
        return self.is_surface and self.has_form

    @cached_property
    def is_regular(self) -> bool:
        """Whether most points are equally far from their nearest neighbour, as in a lattice or an image's pixels."""
        gaps = self.tree.query(self.node_points, k=[min(2, len(self.points))])[0]
        return len(gaps) >= FEWEST_TO_FILTER and bool(np.ptp(np.quantile(gaps, [0.25, 0.75])) < _REGULAR * gaps.mean())

    @cached_property
    def noise(self) -> float:
        return float(np.median(self.thickness))

    @cached_property
    def tree(self) -> PointTree:
        return PointTree(self.points)

    @cached_property
    def node_points(self) -> Floats:
        return self.points[self.nodes]

    @cached_property
    def node_spacing(self) -> float:
        return neighbours.spacing(PointTree(self.node_points), self.node_points) or self.size

    @cached_property
    def node_normals(self) -> Floats:
        """Fitted over about a node's spacing, so that noise and fine detail average out."""
        return fitted_planes(self.tree, self.node_points, max(NEIGHBOURS, 2 * len(self.points) // len(self.nodes)))[0]

    def scaled(self, factor: float) -> "OrientedCloud":
        lengths = {name: getattr(self, name) * factor for name in ("points", "thickness", "spacing", "size", "centre")}
        return self if factor == 1 else replace(self, **lengths)

    def mirrored(self) -> "OrientedCloud":
        flip = reflection(self.points.shape[1])
        vectors = {name: getattr(self, name) for name in ("points", "normals", "centre", "facing", "plane")}
        flipped = {name: value * flip for name, value in vectors.items() if value is not None}
        return replace(self, covariance=self.covariance * np.outer(flip, flip), **flipped)


def even_surface(points: Floats, count: int) -> tuple[PointTree, Indices] | None:
    """The finest even sample that looks like a surface, and a point for each.

    Coarser ones average noise away, and join a scanner's lines.
    """
    thinned, kept, wanted = points, np.arange(len(points)), min(count, len(points))
    if len(points) > count:
        kept = voxel_means(points, voxel_width(points, count))[1]
        thinned = points[kept]
    finest_flat = None
    while True:
        tree, probes = PointTree(thinned), thinned[:: 1 + len(thinned) // _PROBES]
        if is_flat(*fitted_planes(tree, probes, NEIGHBOURS)[1:]):
            if not lies_in_lines(tree, probes):
                return tree, kept
            finest_flat = finest_flat or (tree, kept)
        if (wanted := wanted // _COARSENING) < _FEWEST_AVERAGED:
            return finest_flat
        thinned, kept = voxel_means(points, voxel_width(points, wanted))
