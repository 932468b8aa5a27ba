"""The scale between two scans that overlap in part, as from photogrammetry, which knows no unit.

Angles do not depend on it. So two right pairs of keypoints agree in theirs, and their lengths differ by that factor.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gwkit import threads
from gwkit.geometry.oriented_cloud import OrientedCloud
from gwkit.geometry.pair_agreement import length_ratios
from gwkit.matching.config import Config, ScanConfig
from gwkit.matching.hypothesis import Hypothesis
from gwkit.matching.keypoints import Keypoints
from gwkit.matching.preparation import PreparedPair
from gwkit.matching.proposers.rigid_scales import allowed_mirrors, may_be_rigid, target_moves
from gwkit.matching.rigid.grid_pair import GridPair
from gwkit.matching.rigid.pair import RigidPair
from gwkit.matching.rigid.scans import own_width
from gwkit.numerics.arrays import Floats

_STEPS = 2 ** np.array([-0.5, 0, 0.5])  # factors on a cube's width; descriptors bridge half of such a step
_GUESSES = (2, 0), (1, 0), (1, 1), (1, 2), (0, 2)  # a step for each scan, so that either may have four times the area
_BIN, _BINS = 0.02, 41  # of the logarithm of the scale, around a guess
_PEAK = np.array([-1, -1, -1, 0, 1.5, 3, 1.5, 0, -1, -1, -1])  # votes in a bin, less what chance gives those beside it
_VOTERS = 20  # pairs, those with the highest peaks; about so many are right where a fifth of two scans overlaps


def at_voted_scale(prepared: PreparedPair) -> list[RigidPair]:
    """Two scans in different units, of which each may show what the other does not."""
    if prepared.task.options.scale or not (may_be_rigid(prepared) and all(each.has_form for each in prepared.clouds)):
        return []
    (source, target), found = prepared.clouds, []
    for mirrored in allowed_mirrors(prepared):
        scale = _voted_scale(source.mirrored() if mirrored else source, target, prepared.config)
        if abs(np.log(scale)) > prepared.config.scans.same_unit:
            hypothesis = Hypothesis(scale, mirrored, target_moves(prepared, scale), searched=True)
            found.append(RigidPair.of(prepared, hypothesis, rescale=True))
    return found


def _voted_scale(source: OrientedCloud, target: OrientedCloud, config: Config) -> float:
    """The likeliest factor from the source's lengths to the target's."""
    own, theirs = threads.spread(lambda cloud: _on_grids(cloud, config.scans), (source, target))
    count = config.scans.keypoints_for_scale
    grids = [GridPair(own[first], theirs[second], count, config) for first, second in _GUESSES]
    support = np.array(threads.spread(_support, grids))
    guess, place = divmod(int(support.argmax()), _BINS)
    return float(grids[guess].fixed.width / grids[guess].moving.width * np.exp(_BIN * (place - _BINS // 2)))


def _on_grids(cloud: OrientedCloud, config: ScanConfig) -> list[Keypoints]:
    width = own_width(cloud, config.keypoints_for_scale)
    return [Keypoints.of(cloud, step * width, config) for step in _STEPS]


def _support(grid: GridPair) -> Floats:
    """For each bin, with lengths in each side's cubes."""
    own, theirs = (
        ends / np.repeat([side.width, 1.0], 3)
        for ends, side in zip(grid.candidates[1:], (grid.moving, grid.fixed), strict=True)
    )
    scans = grid.config.scans
    votes = length_ratios(own, theirs, _BINS, _BIN, scans.cosine_tolerance, scans.descriptor_radius)
    around = sliding_window_view(np.pad(votes, [(0, 0), (len(_PEAK) // 2,) * 2], mode="edge"), len(_PEAK), axis=1)
    peaks = around @ _PEAK / np.sqrt(votes.mean(1, keepdims=True) + 1)
    return np.sort(peaks, axis=0)[-_VOTERS:].sum(0)
