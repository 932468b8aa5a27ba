"""Transforms for a cloud too sparse to be a surface, such as probed points: place a few so that distances agree."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial.distance import cdist

from gwkit.geometry.sampled import DistanceBounds
from gwkit.geometry.transforms import robust_kabsch
from gwkit.matching.hypotheses import rigid
from gwkit.matching.preparation import PreparedPair
from gwkit.matching.settings import INITIALIZATION, PREPARATION, RIGID_FIT
from gwkit.matching.stages import Candidate, TransformProposal
from gwkit.numerics.arrays import Floats
from gwkit.solvers.beam_search import Tolerance, distinct, patches, place
from gwkit.solvers.multi_start import DISTINCT

_ANCHORS, _PATCHES = 12, 4  # fewer than for geodesics, since straight distances do not stretch
_PATCH_SHARE = 0.45  # of the points in a patch, so that one lies within an overlap
_ON_POINTS, _ON_SAMPLES = Tolerance(0.004, 0.02), Tolerance(0.02, 0.02)  # sizes: for noise; for sampling too


class RigidAnchors:
    def propose(self, pair: PreparedPair, found: Sequence[Candidate]) -> Iterator[TransformProposal]:
        for hypothesis in rigid.likeliest(pair):
            if hypothesis.scans is None:
                points = hypothesis.moving.node_points, hypothesis.fixed.node_points
                yield TransformProposal(hypothesis, _placed(*points, hypothesis.size))


def _placed(moving: Floats, fixed: Floats, size: float) -> Floats:
    """The transforms that fit placements of the smaller cloud, and of patches of it, on the larger."""
    own, theirs = (
        (cdist(points, points) / size).astype(np.float32)
        for points in (moving[: PREPARATION.sites], fixed[: PREPARATION.sites])
    )
    tolerance, transforms = _ON_POINTS if len(fixed) <= PREPARATION.sites else _ON_SAMPLES, []
    for points in np.arange(min(_ANCHORS, len(own))), *patches(own, _PATCHES, _PATCH_SHARE, _ANCHORS):
        anchors, sites = DistanceBounds(own, own).among(points), DistanceBounds(theirs, theirs)
        places = place(anchors, sites, tolerance, INITIALIZATION.beam_width // 2)
        places = places[distinct(places, theirs, DISTINCT / 2, RIGID_FIT.starts)]
        transforms.append(robust_kabsch(moving[points], fixed[places]))
    return np.concatenate(transforms)
