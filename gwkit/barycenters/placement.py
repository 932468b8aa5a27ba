"""Where a barycenter goes in space. Its costs fix it only up to a rigid transform and a reflection."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from gwkit.geometry import transforms
from gwkit.geometry.smacof import smacof
from gwkit.geometry.transforms import padded
from gwkit.numerics.arrays import Floats
from gwkit.numerics.mds import classical_scaling

_SHARED_FRAME = np.radians(75)
_MDS_SAMPLES = 200


def embedded(distances: Floats, weights: Floats, dimension: int, previous: Floats | None) -> Floats:
    """By SMACOF, from classical MDS or from the previous frame, whichever already fits better."""
    samples = np.arange(0, len(distances), 1 + len(distances) // _MDS_SAMPLES)
    starts = [classical_scaling(distances[samples], samples, dimension)]
    return smacof(distances, weights, starts if previous is None else [*starts, previous])


def laid_on(points: Floats, reference: Floats, masses: Floats) -> Floats:
    """The points turned, and reflected if that fits better, to lie nearest to the reference."""
    size = max(points.shape[1], reference.shape[1])
    if points.shape[1] < size:
        reference = flattened(reference, points.shape[1])
    reference = padded(reference, points.shape[1])
    points, centre = points - np.average(points, 0, masses), np.average(reference, 0, masses)
    left, _, right = np.linalg.svd(points.T * masses @ (reference - centre))
    return points @ left @ right + centre


def flattened(points: Floats, dimension: int) -> Floats:
    """The points along their longest principal axes."""
    centred = points - points.mean(0)
    return centred @ np.linalg.eigh(centred.T @ centred)[1][:, ::-1][:, :dimension]


def destination(pose: Floats, first: Floats, masses: Floats, in_place: bool | None) -> Floats:
    """Where a sequence that starts at `first` arrives at `pose`, which holds the same points.

    A pose that is turned only a little from the first shares its frame, and is reached where it lies. Any
    other keeps the first's orientation, so that the sequence does not spin.
    """
    if pose.shape[1] != first.shape[1]:
        return laid_on(padded(flattened(pose, first.shape[1]), first.shape[1]), first, masses)
    transform = transforms.kabsch(pose, first, masses)
    cosine = (np.trace(transform) - len(transform) + 2) / 2
    stays = cosine > np.cos(_SHARED_FRAME) if in_place is None else in_place
    return pose if stays else transforms.apply(transform, pose)


def blended_pose(poses: Sequence[Floats], shares: Floats, masses: Floats) -> Floats:
    """Their rotations from the first are blended apart from their forms: two half a turn apart average to a line."""
    size, centres = poses[0].shape[1], np.array([np.average(pose, 0, masses) for pose in poses])
    turns = np.array([transforms.kabsch(poses[0], pose, masses)[:-1, :-1] for pose in poses])
    forms = [(pose - centre) @ turn for pose, centre, turn in zip(poses, centres, turns, strict=True)]
    if size <= 3:
        spatial = np.tile(np.eye(3), (len(turns), 1, 1))
        spatial[:, :size, :size] = turns
        mean = Rotation.from_rotvec(shares @ Rotation.from_matrix(spatial).as_rotvec()).as_matrix()[:size, :size]
    else:
        mean = transforms.best_rotations(np.tensordot(shares, turns, 1))
    return np.tensordot(shares, forms, 1) @ mean.T + shares @ centres
