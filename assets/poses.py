"""Named poses, and the skinning that bends the rest shape into them."""

import numpy as np
from scipy.spatial.transform import Rotation

from assets.anatomy import SKELETON
from gwkit.arrays import Floats

# Degrees about x (roll), y (turn) and z (pitch: lifts the nose, swings a leg forwards, lowers the tail).
Pose = dict[str, tuple[float, float, float]]

POSES: dict[str, Pose] = {
    "standing": {},
    "leaping": {
        "chest": (0, 0, 16),
        "loin": (0, 0, -3),
        "neck": (0, -8, -5),
        "nape": (0, -16, -5),
        "head": (0, -18, 0),
        "tail1": (0, 0, -22),
        "tail2": (0, 0, -28),
        "tail3": (12, 0, -30),
        "tail4": (12, 0, -30),
        "right_upper_arm": (0, 0, 36),
        "right_forearm": (0, 0, 32),
        "right_wrist": (0, 0, -45),
        "right_front_paw": (0, 0, -20),
        "left_upper_arm": (0, 0, 16),
        "left_forearm": (0, 0, 28),
        "left_wrist": (0, 0, -60),
        "left_front_paw": (0, 0, -20),
        "right_thigh": (0, 0, -40),
        "right_hock": (0, 0, -22),
        "right_hind_paw": (0, 0, -35),
        "left_thigh": (0, 0, -24),
        "left_shin": (0, 0, 6),
        "left_hock": (0, 0, -16),
        "left_hind_paw": (0, 0, -25),
    },
    "walking": {
        "loin": (0, 8, 0),
        "neck": (0, 8, -18),
        "nape": (0, 10, -10),
        "head": (0, 8, 14),
        "tail1": (0, 12, 28),
        "tail2": (0, 12, 22),
        "tail3": (0, 0, 15),
        "right_upper_arm": (0, 0, -22),
        "right_wrist": (0, 0, -25),
        "left_upper_arm": (0, 0, 22),
        "left_forearm": (0, 0, 12),
        "left_wrist": (0, 0, -20),
        "right_thigh": (0, 0, 22),
        "right_hind_paw": (0, 0, -18),
        "left_thigh": (0, 0, -20),
        "left_hock": (0, 0, -10),
    },
    "bowing": {
        "chest": (0, 0, -24),
        "neck": (0, 0, 6),
        "nape": (0, 0, 8),
        "head": (18, 0, 12),
        "tail1": (0, 20, -15),
        "tail2": (0, 20, -10),
        "right_upper_arm": (-6, 0, 52),
        "right_forearm": (0, 0, 50),
        "right_front_paw": (0, 0, -45),
        "left_upper_arm": (6, 0, 52),
        "left_forearm": (0, 0, 50),
        "left_front_paw": (0, 0, -45),
        "right_thigh": (-6, 0, 20),
        "left_thigh": (6, 0, 20),
    },
}

_REACH = 0.08  # below the gap between the legs, so that neither drags the other


def bend(rest: Floats, pose: Pose) -> Floats:
    """Linear blend skinning. It depends on position alone, so every meshing bends alike."""
    blended = np.tensordot(_bone_weights(rest), _bone_motions(pose), axes=1)
    return np.einsum("nij,nj->ni", blended[:, :3, :3], rest) + blended[:, :3, 3]


def _bone_weights(rest: Floats) -> Floats:
    distances = np.column_stack([bone.distance(rest) for bone in SKELETON])
    weights = np.maximum(_REACH - (distances - distances.min(axis=1, keepdims=True)), 0) ** 2
    return weights / weights.sum(axis=1, keepdims=True)


def _bone_motions(pose: Pose) -> Floats:
    """One 4 x 4 rigid motion for each bone."""
    motions: dict[str | None, Floats] = {None: np.eye(4)}
    for bone in SKELETON:
        joint = np.array(bone.start[:3])
        turn = np.eye(4)
        turn[:3, :3] = Rotation.from_euler("xyz", pose.get(bone.name, (0, 0, 0)), degrees=True).as_matrix()
        turn[:3, 3] = joint - turn[:3, :3] @ joint
        motions[bone.name] = motions[bone.parent] @ turn
    return np.array([motions[bone.name] for bone in SKELETON])
