"""Surfaces whose distances, areas and normals are known in closed form."""

import numpy as np
from scipy.spatial import ConvexHull

from gwkit import Shape


def sphere(count=300, seed=None):
    """A unit sphere wound outwards: evenly meshed, or on random points if a seed is given."""
    if seed is None:
        heights, turns = 1 - (2 * np.arange(count) + 1) / count, np.pi * (3 - 5**0.5) * np.arange(count)
        radii = np.sqrt(1 - heights**2)
        points = np.column_stack([radii * np.cos(turns), radii * np.sin(turns), heights])
    else:
        points = np.random.default_rng(seed).normal(size=(count, 3))
        points /= np.linalg.norm(points, axis=1, keepdims=True)
    faces = ConvexHull(points).simplices
    inwards = np.linalg.det(points[faces]) < 0
    return Shape(points, np.where(inwards[:, None], faces[:, ::-1], faces))


def square(side=12):
    """The unit square in the plane z = 0, facing up."""
    x, y = np.meshgrid(*[np.linspace(0, 1, side)] * 2)
    corners = np.arange(side**2).reshape(side, side)[:-1, :-1].reshape(-1, 1)
    faces = np.vstack([corners + np.array(offsets) for offsets in ([0, 1, side + 1], [0, side + 1, side])])
    return Shape(np.column_stack([x.ravel(), y.ravel(), np.zeros(side**2)]), faces)


def moved(shape, scale=1.0, shift=0.0):
    return Shape(shape.points * scale + shift, shape.faces)


def joined(*shapes):
    firsts = np.cumsum([0, *map(len, shapes[:-1])])
    faces = [shape.faces + first for shape, first in zip(shapes, firsts, strict=True)]
    return Shape(np.vstack([shape.points for shape in shapes]), np.vstack(faces))


def soup(shape):
    """Every triangle with three vertices of its own."""
    return Shape(shape.points[shape.faces.ravel()], np.arange(shape.faces.size).reshape(-1, 3))
