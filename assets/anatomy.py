"""A creature at rest, as a smooth union of tapered capsules that double as its skeleton.

It faces +x, with y up and its right side at +z.
"""

from dataclasses import dataclass, replace

import numpy as np

from gwkit.numerics.arrays import Floats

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


# For each bone that moves, degrees about x (roll), y (turn) and z (pitch: swings a hanging limb forwards).
Pose = dict[str, tuple[float, float, float]]


@dataclass(frozen=True)
class Species:
    """Symmetric at rest. Parents come before their children."""

    midline: tuple[Bone, ...]
    right_side: tuple[Bone, ...]
    poses: dict[str, Pose]

    @property
    def skeleton(self) -> tuple[Bone, ...]:
        sides = ("right", 1), ("left", -1)
        return *self.midline, *(self._on_side(bone, *side) for side in sides for bone in self.right_side)

    def skin_distance(self, points: Floats) -> Floats:
        """Roughly the distance to the skin, negative inside."""
        # Folding onto the right side halves the work and makes the symmetry exact;
        # a rounded fold leaves no crease between the legs.
        folded = np.asfortranarray(np.column_stack([points[:, :2], np.hypot(points[:, 2], 0.012)]))
        distance = np.full(len(points), np.inf)
        for bone in self.midline + self.right_side:
            distance = _smooth_minimum(distance, bone.distance(folded), bone.blend)
        return distance

    def _on_side(self, bone: Bone, side: str, sign: int) -> Bone:
        def placed(ball: Ball) -> Ball:
            return ball[0], ball[1], sign * ball[2], ball[3]

        parent_is_paired = any(bone.parent == other.name for other in self.right_side)
        parent = f"{side}_{bone.parent}" if parent_is_paired else bone.parent
        return replace(bone, name=f"{side}_{bone.name}", parent=parent, start=placed(bone.start), end=placed(bone.end))


def _smooth_minimum(first: Floats, second: Floats, width: float) -> Floats:
    overlap = np.maximum(width - np.abs(first - second), 0)
    return np.minimum(first, second) - overlap**2 / (4 * width)
