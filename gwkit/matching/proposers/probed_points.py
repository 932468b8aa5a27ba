"""Transforms for a cloud too sparse to be a surface, such as probed points: place a few so that distances agree."""

import numpy as np
from scipy.spatial.distance import cdist

from gwkit.geometry.sampled import DistanceBounds
from gwkit.geometry.transforms import robust_kabsch
from gwkit.matching.config import Config
from gwkit.matching.rigid.pair import RigidPair
from gwkit.numerics.arrays import Floats
from gwkit.solvers.anchors import DISTINCT
from gwkit.solvers.beam_search import Tolerance, distinct, patches, place

_ANCHORS, _PATCHES = 12, 4  # fewer than for geodesics, since straight distances do not stretch
_PATCH_SHARE = 0.45  # of the points in a patch, so that one lies within an overlap
_ON_POINTS, _ON_SAMPLES = Tolerance(0.004, 0.02), Tolerance(0.02, 0.02)  # sizes: for noise; for sampling too


def by_anchors(pair: RigidPair) -> Floats | None:
    return (
        _placed(pair.moving.node_points, pair.fixed.node_points, pair.size, pair.config) if not pair.are_scans else None
    )


def _placed(moving: Floats, fixed: Floats, size: float, config: Config) -> Floats:
    """The transforms that fit placements of the smaller cloud, and of patches of it, on the larger."""
    own, theirs = (
        (cdist(points, points) / size).astype(np.float32)
        for points in (moving[: config.preparation.sites], fixed[: config.preparation.sites])
    )
    tolerance, transforms = _ON_POINTS if len(fixed) <= config.preparation.sites else _ON_SAMPLES, []
    for points in np.arange(min(_ANCHORS, len(own))), *patches(own, _PATCHES, _PATCH_SHARE, _ANCHORS):
        anchors, sites = DistanceBounds(own, own).among(points), DistanceBounds(theirs, theirs)
        places = place(anchors, sites, tolerance, 2 * config.anchors.beam_width)
        places = places[distinct(places, theirs, DISTINCT / 2, config.rigid.starts)]
        transforms.append(robust_kabsch(moving[points], fixed[places]))
    return np.concatenate(transforms)
