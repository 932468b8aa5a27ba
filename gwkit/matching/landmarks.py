"""How far a candidate defies the known pairs."""

import numpy as np

from gwkit.matching.config import Config
from gwkit.numerics.arrays import Floats


def share_missed(errors: Floats, config: Config) -> Floats:
    """From each landmark's error in sizes, along the last axis. One that is nearly met counts in part."""
    misses = np.minimum((errors / (2 * config.assessment.landmark_error)) ** 2, 1)
    return misses.sum(-1) / max(misses.shape[-1], 1)
