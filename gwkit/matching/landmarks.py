"""How far a candidate defies the known pairs."""

import numpy as np

from gwkit.matching.settings import ASSESSMENT
from gwkit.numerics.arrays import Floats


def share_missed(errors: Floats) -> Floats:
    """From each landmark's error in sizes, along the last axis. One that is nearly met counts in part."""
    misses = np.minimum((errors / (2 * ASSESSMENT.landmark_error)) ** 2, 1)
    return misses.sum(-1) / max(misses.shape[-1], 1)
