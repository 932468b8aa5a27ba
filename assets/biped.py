"""A figure on two legs, about 1.75 tall. Only its nose, buttocks, knees and feet tell its front from its back."""

from assets.anatomy import Bone, Pose, Species

_SHALLOW = (1.3, 1, 1)
_MIDLINE = (
    Bone("pelvis", None, (0, 0.96, 0, 0.14), (0, 1.04, 0, 0.13), squash=_SHALLOW),
    Bone("waist", "pelvis", (0, 1.04, 0, 0.13), (0.005, 1.20, 0, 0.135), 0.02, _SHALLOW),
    Bone("chest", "waist", (0.005, 1.20, 0, 0.135), (0.015, 1.33, 0, 0.155), 0.02, _SHALLOW),
    Bone("neck", "chest", (0, 1.45, 0, 0.058), (0.01, 1.55, 0, 0.052), 0.04),
    Bone("head", "neck", (0.025, 1.61, 0, 0.08), (0.01, 1.67, 0, 0.092), 0.02),
    Bone("nose", "head", (0.09, 1.645, 0, 0.03), (0.125, 1.625, 0, 0.028), 0.015),
)
_RIGHT_SIDE = (
    Bone("buttock", "pelvis", (-0.045, 0.96, 0.06, 0.085), (-0.05, 0.91, 0.07, 0.08), 0.03),
    Bone("shoulder", "chest", (0, 1.40, 0.09, 0.07), (0, 1.40, 0.19, 0.062), 0.04),
    Bone("upper_arm", "shoulder", (0, 1.39, 0.21, 0.057), (-0.015, 1.24, 0.43, 0.046), 0.02),
    Bone("forearm", "upper_arm", (-0.015, 1.24, 0.43, 0.046), (0.04, 1.10, 0.62, 0.036)),
    Bone("hand", "forearm", (0.05, 1.08, 0.645, 0.042), (0.075, 1.02, 0.72, 0.044), 0.02),
    Bone("thigh", "pelvis", (0.005, 0.86, 0.095, 0.082), (0.03, 0.50, 0.165, 0.06), 0.03),
    Bone("shin", "thigh", (0.03, 0.50, 0.165, 0.06), (-0.015, 0.11, 0.20, 0.041)),
    Bone("foot", "shin", (-0.025, 0.055, 0.20, 0.048), (0.15, 0.04, 0.215, 0.04), 0.03),
)
_POSES: dict[str, Pose] = {
    "standing": {},
    "waving": {
        "waist": (-6, 10, 0),
        "head": (0, -25, 0),
        "right_upper_arm": (-50, 0, 0),
        "right_forearm": (-60, 0, 0),
        "left_upper_arm": (-18, 0, 10),
        "left_forearm": (0, -35, 0),
        "left_thigh": (8, 0, 12),
        "left_shin": (0, 0, -20),
    },
    # The arms lie against the trunk, and the knees against each other.
    "huddled": {
        "head": (0, 20, -10),
        "right_upper_arm": (60, 0, 0),
        "left_upper_arm": (-60, 0, 0),
        "left_forearm": (0, -40, 0),
        "right_thigh": (13, 0, 0),
        "left_thigh": (-13, 0, 15),
        "left_shin": (0, 0, -30),
    },
    "striding": {
        "waist": (0, -12, -8),
        "head": (0, 15, 8),
        "right_upper_arm": (15, -30, 0),
        "right_forearm": (0, 45, 0),
        "left_upper_arm": (-15, -35, 0),
        "left_forearm": (0, -55, 0),
        "right_thigh": (0, 0, 45),
        "right_shin": (0, 0, -50),
        "left_thigh": (0, 0, -20),
        "left_shin": (0, 0, -30),
    },
}

BIPED = Species(_MIDLINE, _RIGHT_SIDE, _POSES)
