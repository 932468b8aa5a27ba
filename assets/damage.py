"""The ways real data falls short of a whole mesh. Each keeps the ground truth."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import binary_fill_holes, gaussian_filter
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree
from skimage.measure import marching_cubes
from trimesh import Trimesh
from trimesh.graph import edges_to_coo
from trimesh.grouping import group_rows
from trimesh.smoothing import laplacian_calculation

from assets.specimen import Specimen, select
from gwkit.errors import InputError
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.shape import Shape


def cut(specimen: Specimen, *, keep: float = 0.55, direction: ArrayLike = (1, 0, 0)) -> Specimen:
    """The largest piece of the share `keep` of the area that lies farthest along `direction`."""
    mesh = _mesh(specimen)
    heights = mesh.vertices @ np.asarray(direction)
    face_heights = heights[mesh.faces].min(axis=1)
    descending = np.argsort(-face_heights)
    level = np.interp(keep * mesh.area, np.cumsum(mesh.area_faces[descending]), face_heights[descending])
    return _largest_piece(specimen, heights >= level)


def capped(specimen: Specimen, *, rings: int = 6, roughness: float = 0.0, rounding: int = 0, seed: int = 0) -> Specimen:
    """With each hole closed, as a scanner closes a fracture. A cap is no part of the creature.

    Args:
        rings: of faces from the rim to the centre; one is a fan.
        roughness: the height of the cap's bumps, as a share of its radius.
        rounding: rounds of smoothing, which blunt the rim.
    """
    mesh = _mesh(specimen)
    edges = mesh.edges[group_rows(mesh.edges_sorted, require_count=1)]
    hole = connected_components(edges_to_coo(edges), directed=False)[1][edges[:, 0]]
    for each in np.unique(hole):
        specimen = _with_cap(specimen, edges[hole == each], rings, roughness, rounding, seed)
    return specimen


def _with_cap(specimen: Specimen, edges: Indices, rings: int, roughness: float, rounding: int, seed: int) -> Specimen:
    mesh = _mesh(specimen)
    rim, (start, end) = np.unique(edges), np.searchsorted(np.unique(edges), edges.T)
    centre = mesh.vertices[rim].mean(0)
    arms, depths = mesh.vertices[rim] - centre, np.arange(1, rings + 1)[:, None] / rings
    normal, radius = np.linalg.svd(arms, full_matrices=False)[2][2], np.linalg.norm(arms, axis=1).mean()
    cap = centre + arms * (1 - depths[..., None])
    bumps = np.sin((cap - centre) @ np.random.default_rng(seed).normal(0, 3 / radius, (3, 4))).mean(-1)
    cap += (roughness * radius * np.sqrt(depths) * bumps)[..., None] * normal
    points = np.vstack([mesh.vertices, *cap[:-1], cap[-1, :1]])
    numbers = np.vstack([rim, len(mesh.vertices) + np.arange(rings * len(rim)).reshape(rings, -1)]).clip(
        0, len(points) - 1
    )
    outer, inner = numbers[:-1], numbers[1:]
    halves = (outer[:, end], outer[:, start], inner[:, start]), (outer[:-1, end], inner[:-1, start], inner[:-1, end])
    faces = np.vstack([mesh.faces, *(np.stack(each, -1).reshape(-1, 3) for each in halves)])
    mean, near = laplacian_calculation(Trimesh(points, faces, process=False)), np.append(rim, numbers[1:])
    for _ in range(rounding):
        points[near] = (mean @ points)[near]
    rest = np.vstack([specimen.rest, np.full((len(points) - len(mesh.vertices), 3), np.nan)])
    return Specimen(Shape(points, faces, name=specimen.shape.name), rest)


def punch_holes(specimen: Specimen, *, holes: int = 6, radius: float = 0.08, seed: int = 0) -> Specimen:
    """Remove geodesic discs, well apart, and whatever they sever. The dog is about 1.7 long."""
    rng = np.random.default_rng(seed)
    mesh = _mesh(specimen)
    graph = edges_to_coo(mesh.edges_unique, len(mesh.vertices), mesh.edges_unique_length).tocsr()
    to_nearest_hole = np.full(len(mesh.vertices), np.inf)
    for _ in range(holes):
        free = np.flatnonzero(to_nearest_hole > 3 * radius)
        if len(free) == 0:
            raise InputError(f"{holes} holes of radius {radius} do not fit; ask for fewer or smaller ones")
        to_nearest_hole = np.minimum(to_nearest_hole, dijkstra(graph, directed=False, indices=rng.choice(free)))
    return _largest_piece(specimen, to_nearest_hole > radius)


def sample_surface(specimen: Specimen, *, points: int = 3000, noise: float = 0.0, seed: int = 0) -> Specimen:
    """A cloud spread uniformly over the area, with Gaussian noise of standard deviation `noise`."""
    rng = np.random.default_rng(seed)
    mesh = _mesh(specimen)
    corners = mesh.faces[rng.choice(len(mesh.faces), points, p=mesh.area_faces / mesh.area)]
    weights = rng.dirichlet(np.ones(3), points)
    posed, rest = (np.einsum("nc,ncd->nd", weights, at[corners]) for at in (mesh.vertices, specimen.rest))
    return Specimen(Shape(posed + rng.normal(0, noise, posed.shape), name=specimen.shape.name), rest)


def partial_scan(
    specimen: Specimen, *, direction: ArrayLike = (0, 0, 1), points: int = 3000, seed: int = 0
) -> Specimen:
    """Of `points` surface samples, those that a distant scanner sees from the side `direction` points to."""
    cloud = sample_surface(specimen, points=points, seed=seed)
    view = _axes_ending_with(direction)
    hidden = _is_covered(cloud.shape.points @ view.T, _mesh(specimen).triangles @ view.T)
    return select(cloud, np.flatnonzero(~hidden))


def add_outliers(specimen: Specimen, *, share: float = 0.2, clumped: float = 0.4, seed: int = 0) -> Specimen:
    """Append `share` times as many points again: the part `clumped` of them in one clump, the rest scattered.

    All keep clear of the shape, where no method could tell them from true points.
    """
    rng = np.random.default_rng(seed)
    shape = specimen.shape
    count = round(share * len(shape))
    in_clump = round(clumped * count)
    size = float(np.ptp(shape.points, axis=0).max())
    scattered = _clear_of(shape.points, count - in_clump, 0.04 * size, rng)
    clump = _clear_of(shape.points, 1, 0.15 * size, rng) + _in_ball(in_clump, 0.08 * size, rng)
    points = np.vstack([shape.points, scattered, clump])
    rest = np.vstack([specimen.rest, np.full((count, 3), np.nan)])
    return Specimen(Shape(points, shape.faces, name=shape.name), rest)


def fuse(specimen: Specimen, *, step: float = 0.022, seed: int = 0) -> Specimen:
    """Mesh the shape again from a grid, as a scanner does: limbs that touch or cross become one body."""
    cloud = sample_surface(specimen, points=100_000, seed=seed)
    corner = cloud.shape.points.min(axis=0) - 4 * step
    cubes = np.rint((cloud.shape.points - corner) / step).astype(int)
    solid = np.zeros(cubes.max(axis=0) + 5, dtype=bool)
    solid[tuple(cubes.T)] = True
    points, faces, _, _ = marching_cubes(gaussian_filter(binary_fill_holes(solid).astype(float), 0.8), 0.7)
    points = corner + step * points
    rest = cloud.rest[KDTree(cloud.shape.points).query(points)[1]]
    return Specimen(Shape(points, faces.astype(np.int64), name=specimen.shape.name), rest)


def add_floor(cloud: Specimen, *, share: float = 1.0, seed: int = 0) -> Specimen:
    """Append `share` times as many points again, on a square that the cloud stands on."""
    points, count = cloud.shape.points, round(share * len(cloud.shape))
    half = 0.45 * np.ptp(points, axis=0).max()
    floor = points.mean(axis=0) + np.random.default_rng(seed).uniform(-half, half, (count, 3))
    floor[:, 1] = points[:, 1].min()
    rest = np.vstack([cloud.rest, np.full((count, 3), np.nan)])
    return Specimen(Shape(np.vstack([points, floor]), name=cloud.shape.name), rest)


def _mesh(specimen: Specimen) -> Trimesh:
    if specimen.shape.faces is None:
        raise InputError(f"{specimen.shape.name} is a point cloud; this needs a mesh")
    return Trimesh(specimen.shape.points, specimen.shape.faces, process=False)


def _largest_piece(specimen: Specimen, kept: Mask) -> Specimen:
    remains = select(specimen, np.flatnonzero(kept))
    pieces = connected_components(_mesh(remains).edges_sparse, directed=False)[1]
    return select(remains, np.flatnonzero(pieces == np.bincount(pieces).argmax()))


def _axes_ending_with(direction: ArrayLike) -> Floats:
    forward = np.asarray(direction, dtype=float)
    across = np.linalg.svd(forward[None])[2][1:]
    return np.vstack([across, forward / np.linalg.norm(forward)])


def _is_covered(points: Floats, triangles: Floats) -> Mask:
    """Which points have a triangle above them, looking down the last axis."""
    point, triangle = _overlapping_pairs(points[:, :2], triangles[:, :, :2])
    corners = triangles[triangle] - points[point, None]
    # Each corner's unnormalised barycentric weight is the signed area that the other two span with the point.
    weights = np.cross(corners[:, :, 0], corners[:, :, 1])
    inside = np.all(weights > 0, axis=1) | np.all(weights < 0, axis=1)
    heights = np.average(corners[inside, :, 2], weights=weights[inside], axis=1)
    return np.isin(np.arange(len(points)), point[inside][heights > 1e-6])


def _overlapping_pairs(points: Floats, triangles: Floats) -> tuple[Indices, Indices]:
    """Pairs of a point and a triangle, among them every pair where one lies in the other."""
    centres = triangles.mean(axis=1)
    reach = np.linalg.norm(triangles - centres[:, None], axis=2).max()
    pairs = KDTree(points).sparse_distance_matrix(KDTree(centres), reach, output_type="ndarray")
    return pairs["i"], pairs["j"]


def _clear_of(points: Floats, count: int, clearance: float, rng: np.random.Generator) -> Floats:
    """Uniform in a box around `points`, at least `clearance` from all of them."""
    tree = KDTree(points)
    found: Floats = np.empty((0, 3))
    while len(found) < count:
        candidates = rng.uniform(tree.mins - 2 * clearance, tree.maxes + 2 * clearance, (count, 3))
        found = np.vstack([found, candidates[tree.query(candidates)[0] > clearance]])
    return found[:count]


def _in_ball(count: int, radius: float, rng: np.random.Generator) -> Floats:
    directions = rng.normal(size=(count, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return directions * radius * np.cbrt(rng.random((count, 1)))
