"""The best transform so far, moved to the other face of a thin wall. ICP stays on whichever it meets first."""

import numpy as np

from gwkit.geometry.oriented_cloud import OrientedCloud
from gwkit.geometry.transforms import apply, robust_kabsch
from gwkit.matching.config import Config
from gwkit.matching.rigid.pair import RigidPair
from gwkit.numerics.arrays import Floats

_THICKEST = 10  # point spacings; the faces of a thicker wall get different descriptors and starts
_PARALLEL = 0.9  # cosine between the normals of a wall's two faces


def on_other_face(pair: RigidPair, transform: Floats) -> list[Floats]:
    if not pair.are_scans:
        return []
    moving, fixed = pair.moving, pair.fixed
    here, normals = apply(transform, moving.node_points), moving.node_normals @ transform[:3, :3].T
    normals *= np.where(normals @ np.linalg.eigh(normals.T @ normals)[1][:, -1] < 0, -1, 1)[:, None]
    transforms = list[Floats]()
    for side in normals, -normals:
        depths = _depths(here, side, fixed, pair.tolerance, pair.config)
        if (behind := np.isfinite(depths)).mean() > 1 / 2:
            goals = here[behind] + depths[behind, None] * side[behind]
            transforms.append(robust_kabsch(here[behind], goals) @ transform)
    return transforms


def _depths(points: Floats, directions: Floats, cloud: OrientedCloud, tolerance: float, config: Config) -> Floats:
    """How far along each direction the next parallel surface lies; infinite if none is near."""
    steps = cloud.spacing * np.arange(1, _THICKEST + 1)[:, None, None]
    gaps, closest = cloud.tree.query(
        points + steps * directions, distance_upper_bound=config.extension.slack * cloud.spacing
    )
    closest = np.minimum(closest, len(cloud.points) - 1)
    depths = ((cloud.points[closest] - points) * directions).sum(-1)
    parallel = np.abs((cloud.normals[closest] * directions).sum(-1)) > _PARALLEL
    return np.where(np.isfinite(gaps) & parallel & (depths > 2 * tolerance), depths, np.inf).min(0)
