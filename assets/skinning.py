"""Bends a creature at rest into a pose."""

import numpy as np
from scipy.spatial.transform import Rotation

from assets.anatomy import Bone, Pose
from gwkit.numerics.arrays import Floats

_REACH = 0.08  # below the gap between the legs, so that neither drags the other


def bend(rest: Floats, skeleton: tuple[Bone, ...], pose: Pose) -> Floats:
    """Linear blend skinning. It depends on position alone, so every meshing bends alike."""
    blended = np.tensordot(_bone_weights(rest, skeleton), _bone_motions(skeleton, pose), axes=1)
    return np.einsum("nij,nj->ni", blended[:, :3, :3], rest) + blended[:, :3, 3]


def _bone_weights(rest: Floats, skeleton: tuple[Bone, ...]) -> Floats:
    distances = np.column_stack([bone.distance(rest) for bone in skeleton])
    weights = np.maximum(_REACH - (distances - distances.min(axis=1, keepdims=True)), 0) ** 2
    return weights / weights.sum(axis=1, keepdims=True)


def _bone_motions(skeleton: tuple[Bone, ...], pose: Pose) -> Floats:
    """One 4 x 4 rigid motion for each bone."""
    motions: dict[str | None, Floats] = {None: np.eye(4)}
    for bone in skeleton:
        joint = np.array(bone.start[:3])
        turn = np.eye(4)
        turn[:3, :3] = Rotation.from_euler("xyz", pose.get(bone.name, (0, 0, 0)), degrees=True).as_matrix()
        turn[:3, 3] = joint - turn[:3, :3] @ joint
        motions[bone.name] = motions[bone.parent] @ turn
    return np.array([motions[bone.name] for bone in skeleton])
