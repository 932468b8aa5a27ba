"""A dog at rest, as a smooth union of tapered capsules that double as its skeleton.

It faces +x, with y up and its right side at +z.
"""

from dataclasses import dataclass, replace

import numpy as np

from gwkit.arrays import Floats

Ball = tuple[float, float, float, float]  # x, y, z, radius


@dataclass(frozen=True)
class Bone:
    """A tapered capsule that turns about its start.

    Attributes:
        blend: the width of the fillet that joins it to the bones listed before it.
        squash: how many times thinner it is along x, y and z.
    """

    name: str
    parent: str | None
    start: Ball
    end: Ball
    blend: float = 0.01
    squash: tuple[float, float, float] = (1, 1, 1)

    def distance(self, points: Floats) -> Floats:
        """Roughly the distance to the capsule's surface, negative inside."""
        start, end = np.array(self.start), np.array(self.end)
        axis = (end - start)[:3] * self.squash
        offsets = (points - start[:3]) * self.squash
        along = np.clip(offsets @ axis / (axis @ axis), 0, 1)
        offsets -= along[:, None] * axis
        return np.sqrt(np.einsum("ij,ij->i", offsets, offsets)) - (start[3] + along * (end[3] - start[3]))


_NARROW = (1, 1, 1.15)
_MIDLINE = (
    Bone("chest", None, (0.04, 0.70, 0, 0.175), (0.27, 0.68, 0, 0.205), squash=_NARROW),
    Bone("loin", "chest", (0.04, 0.70, 0, 0.175), (-0.20, 0.75, 0, 0.125), 0.02),
    Bone("pelvis", "loin", (-0.20, 0.75, 0, 0.125), (-0.40, 0.735, 0, 0.135), 0.02),
    Bone("neck", "chest", (0.33, 0.76, 0, 0.14), (0.42, 0.89, 0, 0.11), 0.05),
    Bone("nape", "neck", (0.42, 0.89, 0, 0.11), (0.49, 1.02, 0, 0.095)),
    Bone("head", "nape", (0.51, 1.06, 0, 0.12), (0.58, 1.07, 0, 0.118), 0.03),
    Bone("snout", "head", (0.63, 1.03, 0, 0.072), (0.81, 1.005, 0, 0.05), 0.03),
    Bone("nose", "snout", (0.83, 1.022, 0, 0.03), (0.845, 1.024, 0, 0.03), 0.015),
    Bone("tail1", "pelvis", (-0.50, 0.80, 0, 0.045), (-0.62, 0.84, 0, 0.045), 0.04),
    Bone("tail2", "tail1", (-0.62, 0.84, 0, 0.045), (-0.72, 0.89, 0, 0.054)),
    Bone("tail3", "tail2", (-0.72, 0.89, 0, 0.054), (-0.80, 0.97, 0, 0.05)),
    Bone("tail4", "tail3", (-0.80, 0.97, 0, 0.05), (-0.85, 1.10, 0, 0.028)),
)
_RIGHT_SIDE = (
    Bone("ear", "head", (0.505, 1.15, 0.07, 0.058), (0.50, 1.30, 0.115, 0.026), 0.02, (1.25, 1, 1)),
    # Legs turn where they leave the trunk: a deeper joint would stretch the skin more.
    Bone("shoulder", "chest", (0.31, 0.64, 0.105, 0.095), (0.295, 0.56, 0.112, 0.078), 0.04),
    Bone("upper_arm", "shoulder", (0.29, 0.53, 0.115, 0.072), (0.27, 0.41, 0.125, 0.06), 0.03),
    Bone("forearm", "upper_arm", (0.27, 0.41, 0.125, 0.06), (0.285, 0.15, 0.125, 0.042)),
    Bone("wrist", "forearm", (0.285, 0.15, 0.125, 0.042), (0.30, 0.055, 0.125, 0.042)),
    Bone("front_paw", "wrist", (0.31, 0.045, 0.125, 0.052), (0.36, 0.042, 0.125, 0.055), 0.02, (1, 1.3, 1)),
    Bone("haunch", "pelvis", (-0.40, 0.68, 0.09, 0.125), (-0.39, 0.64, 0.097, 0.114), 0.04, (1, 1, 1.3)),
    Bone("thigh", "haunch", (-0.38, 0.59, 0.107, 0.102), (-0.35, 0.44, 0.135, 0.075), 0.02, (1, 1, 1.3)),
    Bone("shin", "thigh", (-0.35, 0.44, 0.135, 0.064), (-0.51, 0.25, 0.135, 0.044), 0.02),
    Bone("hock", "shin", (-0.51, 0.25, 0.135, 0.044), (-0.50, 0.055, 0.135, 0.04)),
    Bone("hind_paw", "hock", (-0.49, 0.045, 0.135, 0.05), (-0.43, 0.042, 0.135, 0.053), 0.02, (1, 1.3, 1)),
)


def _on_side(bone: Bone, side: str, sign: int) -> Bone:
    def placed(ball: Ball) -> Ball:
        return ball[0], ball[1], sign * ball[2], ball[3]

    parent_is_paired = any(bone.parent == other.name for other in _RIGHT_SIDE)
    parent = f"{side}_{bone.parent}" if parent_is_paired else bone.parent
    return replace(bone, name=f"{side}_{bone.name}", parent=parent, start=placed(bone.start), end=placed(bone.end))


# Parents come before their children.
SKELETON = (
    *_MIDLINE,
    *(_on_side(bone, "right", 1) for bone in _RIGHT_SIDE),
    *(_on_side(bone, "left", -1) for bone in _RIGHT_SIDE),
)


def skin_distance(points: Floats) -> Floats:
    """Roughly the distance to the skin, negative inside."""
    # Folding onto the right side halves the work and makes the symmetry exact;
    # a rounded fold leaves no crease between the legs.
    folded = np.asfortranarray(np.column_stack([points[:, :2], np.hypot(points[:, 2], 0.012)]))
    distance = np.full(len(points), np.inf)
    for bone in _MIDLINE + _RIGHT_SIDE:
        distance = _smooth_minimum(distance, bone.distance(folded), bone.blend)
    return distance


def _smooth_minimum(first: Floats, second: Floats, width: float) -> Floats:
    overlap = np.maximum(width - np.abs(first - second), 0)
    return np.minimum(first, second) - overlap**2 / (4 * width)
