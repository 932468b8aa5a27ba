"""How far points lie from a mesh's faces, and how rough the mesh itself is."""

import numpy as np
from scipy.spatial import KDTree

from gwkit.geometry import topology
from gwkit.geometry.clean_shape import CleanShape
from gwkit.geometry.sampling import face_points
from gwkit.numerics.arrays import Floats

_SAMPLES = 30_000  # on the faces, besides their centres, so that a large face is found from anywhere over it
_NEAREST = 4  # samples whose faces are tried; the nearest may lie across an edge or a thin wall


class MeshDistance:
    """The distance to the nearest plane of a few faces close by, which is exact for a point on the mesh."""

    def __init__(self, mesh: CleanShape, rng: np.random.Generator) -> None:
        assert mesh.faces is not None
        points, faces, _ = face_points(mesh, _SAMPLES, rng)
        normals = topology.unit(topology.area_vectors(mesh.points, mesh.faces))
        self._tree = KDTree(np.vstack([mesh.points[mesh.faces].mean(1), points]), balanced_tree=False)
        self._normals = np.vstack([normals, normals[faces]])

    def __call__(self, points: Floats) -> Floats:
        near = self._tree.query(points, k=_NEAREST)[1]
        return np.abs(((self._tree.data[near] - points[:, None]) * self._normals[near]).sum(-1)).min(1)


def roughness(mesh: CleanShape) -> float:
    """The mean height of a vertex over its neighbours: about how far the mesh is from the surface it stands for."""
    assert mesh.faces is not None
    start, end = topology.opposite_edges(mesh.faces)
    offsets = topology.sum_by(start, mesh.points[end] - mesh.points[start]) / np.bincount(start)[:, None]
    return float(np.average(np.abs((offsets * mesh.normals).sum(1)), weights=mesh.areas))
