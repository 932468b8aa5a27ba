"""Light worked into the vertex colours: it needs no consistent winding, and keeps the hues of the legend."""

import numpy as np

from gwkit import threads
from gwkit.numerics.arrays import Floats, Indices
from gwkit.viewer.patches import PATCH_POINTS, fitted_patches

_AMBIENT = 0.42
_LIGHTS = np.array([[-0.2, 0.27, 0.38], [0.12, 0.02, 0.1]])
_MOST_NORMALS = 30_000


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
    if len(points) < PATCH_POINTS:
        return np.tile([0.0, 0.0, 1.0], (len(points), 1))
    tree, normals, _ = fitted_patches(points, _MOST_NORMALS)
    return normals[tree.query(points, workers=threads.count())[1]]
