"""A point cloud as rigid alignment sees it: a sample without strays, with normals, a spacing and a noise level."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from gwkit.arrays import Floats, Indices
from gwkit.geometry import topology
from gwkit.geometry.body import Body
from gwkit.geometry.normals import FLAT, NEIGHBOURS, fitted_planes
from gwkit.geometry.outliers import FEWEST_TO_FILTER, outliers
from gwkit.geometry.sampling import farthest_points

_MOST_POINTS = 12_000
_FEWEST_IN_SCAN = 200
NODES = 700


@dataclass(frozen=True, eq=False)
class Cloud:
    """A sample of a body's skin.

    Attributes:
        spacing: about how far apart neighbours are.
        noise: how far points lie from the plane through their neighbours.
        is_surface: whether neighbourhoods are flat, so that normals mean something.
        size: the root of the area of a creature that spreads as far; detached clumps do not count.
        nodes: points in farthest-point order.
        weights: each node's share of the points, or of the masses given for them.
        features: the body's, at each point.
    """

    points: Floats
    normals: Floats
    spacing: float
    noise: float
    is_surface: bool
    size: float
    centre: Floats
    nodes: Indices
    weights: Floats
    features: Floats | None

    @classmethod
    def of(cls, body: Body, dimension: int, rng: np.random.Generator) -> "Cloud":
        points, owners = skin(body, dimension, rng)
        drawn = np.sort(rng.permutation(len(points))[:_MOST_POINTS])
        points = points[drawn]
        stray, detached = outliers(points) if body.faces is None else np.zeros((2, len(points)), dtype=bool)
        main, points, owners = points[~(stray | detached)], points[~stray], owners[drawn][~stray]
        tree = KDTree(points)
        normals, thickness, width = fitted_planes(tree, points, NEIGHBOURS)
        # The first node is an extremity, and all are spread over what is attached before any clump gets one.
        first = int(((points - main.mean(0)) ** 2 * ~detached[~stray, None]).sum(1).argmax())
        nodes, cell, _ = farthest_points(points, min(NODES, len(points)), first)
        is_surface = len(points) >= FEWEST_TO_FILTER and bool(np.median(thickness) < FLAT * np.median(width))
        spacing = np.median(tree.query(points[nodes], k=[min(4, len(points))])[0])
        size = np.sqrt(6 * main.var(0).sum()) or 1.0
        noise = float(np.median(thickness)) if is_surface else 0.0
        weights = np.bincount(cell, None if body.given_weights is None else body.masses[owners])
        features = None if body.features is None else body.features[owners]
        return cls(
            points, normals, spacing, noise, is_surface, size, main.mean(0), nodes, weights / weights.sum(), features
        )

    @property
    def is_scan(self) -> bool:
        """Whether this is a surface in 3D, with points enough to show its shape."""
        return self.is_surface and self.points.shape[1] == 3 and len(self.points) >= _FEWEST_IN_SCAN

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.points)

    @cached_property
    def node_spacing(self) -> float:
        nodes = self.points[self.nodes]
        return float(np.median(KDTree(nodes).query(nodes, k=[min(4, len(nodes))])[0])) or self.size

    @cached_property
    def node_normals(self) -> Floats:
        """Fitted over about a node's spacing, so that noise and fine detail average out."""
        return fitted_planes(self.tree, self.points[self.nodes], max(NEIGHBOURS, 2 * len(self.points) // NODES))[0]

    def scaled(self, factor: float) -> "Cloud":
        lengths = {name: getattr(self, name) * factor for name in ("points", "spacing", "noise", "size", "centre")}
        return replace(self, **lengths)

    def mirrored(self) -> "Cloud":
        flip = mirror(self.points.shape[1])
        return replace(self, points=self.points * flip, normals=self.normals * flip, centre=self.centre * flip)


def mirror(dimension: int) -> Floats:
    return np.append(-1.0, np.ones(dimension - 1))


def padded(points: Floats, dimension: int) -> Floats:
    return np.pad(points, ((0, 0), (0, dimension - points.shape[1]))) if points.shape[1] < dimension else points


def skin(body: Body, dimension: int, rng: np.random.Generator) -> tuple[Floats, Indices]:
    """Points that cover the body, and the vertex nearest to each. A coarse mesh gets more on its faces."""
    points, owners = body.points, np.arange(len(body.points))
    if body.faces is not None and (len(points) < 2000 or np.quantile(body.areas, 0.98) > 3 * body.areas.mean()):
        areas = np.linalg.norm(topology.area_vectors(points, body.faces), axis=1)
        faces = body.faces[rng.choice(len(areas), 8000, p=areas / areas.sum())]
        shares = rng.dirichlet(np.ones(3), len(faces))
        owners = np.append(owners, faces[np.arange(len(faces)), shares.argmax(1)])
        points = np.vstack([points, np.einsum("fc,fci->fi", shares, points[faces])])
    return padded(points, dimension), owners
