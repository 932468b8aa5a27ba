"""The three usual measures of a shape model (Davies 2002). Scores keep all distances, so they are all it takes."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from gwkit.numerics.arrays import Floats

_MOST_MODES = 30  # by which the curves are flat
_MOST_LEFT_OUT = 100  # specimens, each of which costs a decomposition of all the others
_DRAWS = 1000  # whose mean is then good to about a per cent


class Quality(NamedTuple):
    """Entry j is for the model with j + 1 modes.

    Attributes:
        compactness: the share of the variance that they hold.
        generalisation: the mean Procrustes distance of a specimen from its best fit by a model made without it.
        specificity: that of a random shape of the model from the nearest specimen.
    """

    compactness: Floats
    generalisation: Floats
    specificity: Floats


def quality_of(scores: Floats, variances: Floats) -> Quality:
    counts, rng = np.arange(1, min(len(variances), _MOST_MODES) + 1), np.random.default_rng(0)
    draws = rng.normal(size=(_DRAWS, len(variances))) * np.sqrt(variances)
    nearest = [cdist(draws * (np.arange(len(variances)) < count), scores).min(1).mean() for count in counts]
    misses = [_left_out(scores, at)[: len(counts)] for at in rng.permutation(len(scores))[:_MOST_LEFT_OUT]]
    return Quality(np.cumsum(variances)[: len(counts)] / (variances.sum() or 1), np.mean(misses, 0), np.array(nearest))


def _left_out(scores: Floats, index: int) -> Floats:
    """The others have a mode fewer, so the last adds nothing."""
    others = np.delete(scores, index, axis=0)
    own, (_, spreads, axes) = scores[index] - others.mean(0), np.linalg.svd(others - others.mean(0), False)
    fitted = (axes @ own) ** 2 * (spreads > 1e-9 * spreads.max(initial=0))
    return np.sqrt(np.maximum(own @ own - np.cumsum(fitted), 0))
