"""The transform that fits the known pairs."""

from gwkit.geometry.transforms import robust_kabsch
from gwkit.matching.rigid.pair import RigidPair
from gwkit.numerics.arrays import Floats


def by_landmarks(pair: RigidPair) -> Floats | None:
    own, theirs = pair.landmarks
    return robust_kabsch(own, theirs[None], pair.rescale) if len(own) >= pair.task.source.points.shape[1] else None
