"""Which side of a reference counts as positive. Matching needs no more than a guess; a deviation's sign does."""

from dataclasses import replace

import numpy as np

from gwkit.geometry import topology
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.cleaning import clean
from gwkit.geometry.geodesics.node_graph import node_graph
from gwkit.geometry.normals import NEIGHBOURS, fitted_planes, oriented_outwards
from gwkit.numerics.arrays import Floats
from gwkit.numerics.trees import PointTree
from gwkit.shape import Shape

_NODES = 10_000  # of a cloud, over which one side is passed on
_ONE_WAY = 0.5  # length of a mean of unit vectors, above which they agree
_NEARLY_CLOSED = 0.1  # the same for a mesh's normals, below which it encloses a volume


def facing_outwards(shape: Shape) -> CleanShape:
    cleaned = clean(shape, keep_debris=True)
    if cleaned.faces is not None:
        return _wound_as_given(cleaned, shape)
    if shape.normals is not None and np.nan_to_num(shape.normals).any():
        return replace(cleaned, given_normals=shape.normals)
    return replace(cleaned, given_normals=_outer_normals(cleaned)[cleaned.new_index])


def _wound_as_given(mesh: CleanShape, shape: Shape) -> CleanShape:
    """Cleaning turns a valley and a cavity inside out. The file's winding stands, unless it is mixed or inside out."""
    assert mesh.faces is not None and shape.faces is not None
    given = mesh.new_index[shape.faces]
    given = given[(given >= 0).all(1)]
    piece, vectors = mesh.components[given[:, 0]], topology.area_vectors(mesh.points, given)
    votes, count = np.einsum("fi,fci->f", vectors, mesh.normals[given]), mesh.components.max() + 1
    is_reversed = np.bincount(piece, votes, count) < -_ONE_WAY * np.bincount(piece, np.abs(votes), count)
    faces = np.where(is_reversed[mesh.components[mesh.faces[:, :1]]], mesh.faces[:, ::-1], mesh.faces)
    vectors = topology.area_vectors(mesh.points, faces)
    is_closed = np.linalg.norm(vectors.sum(0)) < _NEARLY_CLOSED * mesh.areas.sum()
    is_inside_out = is_closed and np.vdot(vectors, mesh.points[faces[:, 0]]) < 0
    return replace(mesh, faces=faces[:, ::-1] if is_inside_out else faces)


def _outer_normals(cloud: CleanShape) -> Floats:
    """Upwards on a terrain, and else away from the inside."""
    if len(cloud.points) < NEIGHBOURS:
        return np.tile([0.0, 0.0, 1.0], (len(cloud.points), 1))
    nodes, cell, graph = node_graph(cloud, _NODES, 0)
    points = cloud.points[nodes]
    normals = oriented_outwards(points, fitted_planes(PointTree(points), points, NEIGHBOURS)[0], graph)
    return (-normals if normals[:, 2].mean() < -_ONE_WAY / 2 else normals)[cell]
