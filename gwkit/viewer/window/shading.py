"""Light worked into the vertex colours: it needs no consistent winding, and keeps the hues of the legend."""

import numpy as np
from scipy.spatial import KDTree

from gwkit import threads
from gwkit.arrays import Floats, Indices

_AMBIENT = 0.42
_LIGHTS = np.array([[-0.2, 0.27, 0.38], [0.12, 0.02, 0.1]])
_MOST_NORMALS = 30_000
_NEIGHBOURS = 12


def brightness(points: Floats, faces: Indices | None) -> Floats:
    """A factor for each vertex's colour. Both sides of a surface are lit alike."""
    if faces is None:
        return _lit(_cloud_normals(points))
    normals = np.cross(points[faces[:, 1]] - points[faces[:, 0]], points[faces[:, 2]] - points[faces[:, 0]])
    areas = np.linalg.norm(normals, axis=1) + 1e-30
    light, area = (
        np.bincount(faces.ravel(), np.repeat(values, 3), len(points))
        for values in (areas * _lit(normals / areas[:, None]), areas)
    )
    return np.divide(light, area, out=np.ones(len(points)), where=area > 0)


def _lit(normals: Floats) -> Floats:
    return np.minimum(_AMBIENT + np.abs(normals @ _LIGHTS.T).sum(1), 1)


def _cloud_normals(points: Floats) -> Floats:
    if len(points) < _NEIGHBOURS:
        return np.tile([0.0, 0.0, 1.0], (len(points), 1))
    sample = points[np.random.default_rng(0).permutation(len(points))[:_MOST_NORMALS]]
    tree = KDTree(sample)
    patches = sample[tree.query(sample, _NEIGHBOURS, workers=threads.count())[1]]
    patches -= patches.mean(1, keepdims=True)
    normals = np.linalg.eigh(patches.transpose(0, 2, 1) @ patches)[1][..., 0]
    return normals[tree.query(points, workers=threads.count())[1]]
