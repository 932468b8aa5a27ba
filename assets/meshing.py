"""Well-shaped triangles on a creature's skin at rest, with an exact number of vertices."""

from math import ceil

import numpy as np
from scipy.spatial.transform import Rotation
from trimesh.remesh import subdivide

from assets.anatomy import Species
from assets.remeshing import adjacency, collapse_short_edges, flip_towards_delaunay
from gwkit.numerics.arrays import Floats, Indices

_GRID_STEP = 0.024  # fine enough for the ears, and gives about 7,000 vertices
_LARGEST_UNDIVIDED = 5000


def mesh_skin(species: Species, vertices: int, rng: np.random.Generator) -> tuple[Floats, Indices]:
    """Points and outward faces. Thinning a fine mesh keeps the ears, which a coarse grid would lose."""
    coarse, subdivisions = vertices, 0
    while coarse > _LARGEST_UNDIVIDED:
        # Subdividing a sphere's mesh turns n vertices into 4 n - 6.
        coarse, subdivisions = ceil((coarse + 6) / 4), subdivisions + 1
    grid_axes = Rotation.from_quat(rng.normal(size=4)).as_matrix()
    points, faces = _thin(species, *_contour(species, grid_axes), coarse)
    points, faces = _relax(species, points, faces, rounds=8)
    if subdivisions == 0:
        return points, faces
    for _ in range(subdivisions):
        points, faces = subdivide(points, faces)[:2]
        points = _project(species, points)
    return _relax(species, *_thin(species, points, faces, vertices), rounds=2)


def remesh_skin(
    species: Species, points: Floats, faces: Indices, vertices: int, rng: np.random.Generator
) -> tuple[Floats, Indices]:
    """Another mesh of the same skin, with up to four times the vertices."""
    points, faces = subdivide(points, faces)[:2]
    points = _project(species, points + rng.normal(0, _GRID_STEP / 10, points.shape))
    return _relax(species, *_thin(species, points, faces, vertices), rounds=8)


def _contour(species: Species, grid_axes: Floats) -> tuple[Floats, Indices]:
    """Marching cubes on a grid that runs along the rows of `grid_axes`."""
    from skimage.measure import marching_cubes  # the manual's collections are made without it

    balls = np.array([ball for bone in species.skeleton for ball in (bone.start, bone.end)])
    centres, margins = balls[:, :3] @ grid_axes.T, balls[:, 3:] + 2 * _GRID_STEP
    low, high = (centres - margins).min(axis=0), (centres + margins).max(axis=0)
    nodes = np.moveaxis(np.indices(np.ceil((high - low) / _GRID_STEP).astype(int) + 1), 0, -1)
    field = _distance_near_skin(species, (low + _GRID_STEP * nodes) @ grid_axes)
    points, faces, _, _ = marching_cubes(field, 0.0)
    return (low + _GRID_STEP * points) @ grid_axes, faces.astype(np.int64)


def _distance_near_skin(species: Species, grid: Floats) -> Floats:
    """Far from the skin only the sign matters, so one node there speaks for its block of 27."""
    centres = grid[::3, ::3, ::3]
    coarse = species.skin_distance(centres.reshape(-1, 3)).reshape(centres.shape[:3])
    nearest_centre = [np.minimum((np.arange(grid.shape[axis]) + 1) // 3, coarse.shape[axis] - 1) for axis in range(3)]
    field = coarse[np.ix_(*nearest_centre)]
    near = np.abs(field) < 5 * _GRID_STEP
    field[near] = species.skin_distance(grid[near])
    return field


def _thin(species: Species, points: Floats, faces: Indices, vertices: int) -> tuple[Floats, Indices]:
    while len(points) > vertices:
        count_before = len(points)
        points, faces = collapse_short_edges(points, faces, len(points) - vertices)
        if len(points) < 0.98 * count_before:
            faces = flip_towards_delaunay(points, faces)
    return _project(species, points), faces


def _relax(species: Species, points: Floats, faces: Indices, rounds: int) -> tuple[Floats, Indices]:
    """Slide each vertex along the skin towards the middle of its neighbours."""
    for _ in range(rounds):
        faces = flip_towards_delaunay(points, faces)
        neighbours = adjacency(faces)
        pull = neighbours @ points / neighbours.sum(axis=1)[:, None] - points
        normals = _distance_and_gradient(species, points)[1]
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        pull -= normals * np.sum(pull * normals, axis=1, keepdims=True)
        points = _project(species, points + 0.6 * pull)
    return points, faces


def _project(species: Species, points: Floats) -> Floats:
    """One Newton step onto the skin."""
    distance, gradient = _distance_and_gradient(species, points)
    return points - gradient * (distance / np.sum(gradient**2, axis=1))[:, None]


def _distance_and_gradient(species: Species, points: Floats) -> tuple[Floats, Floats]:
    step = 1e-5
    distance = species.skin_distance(points)
    shifted = np.column_stack([species.skin_distance(points + step * axis) for axis in np.eye(3)])
    return distance, (shifted - distance[:, None]) / step
