"""Warns when distances say more about where the samples fell than about the shapes."""

import warnings
from typing import Any

import numpy as np

from gwkit.collection.comparing import Comparer
from gwkit.collection.library import Library
from gwkit.collection.matrix import all_pairs
from gwkit.errors import GwkitWarning
from gwkit.numerics.arrays import Floats

NOISE_DOUBT = (
    "these distances, about {:.2g}, are hardly above the {:.2g} between two samplings of one shape; "
    "give more --samples, or compare like specimens with `gwkit atlas`"
)
_COPY = 0.25  # share of the noise, below which two items are copies that were sampled alike


def warn_if_noise_decides(library: Library, distances: Floats, comparer: Comparer, client: Any = None) -> None:
    """The squares of noise and of true difference add up, so the two are equal at the root of 2 times the noise."""
    if not library.twins:
        return
    noise = float(np.median([all_pairs(twins, comparer, None, client)[0][0, 1] for twins in library.twins]))
    distinct = distances[distances > _COPY * noise]
    if len(distinct) and (typical := float(np.median(distinct))) < 2**0.5 * noise:
        warnings.warn(NOISE_DOUBT.format(typical, noise), GwkitWarning, stacklevel=2)
