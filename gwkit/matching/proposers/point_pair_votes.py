"""Rigid transforms between two scanned surfaces that may share only a part, by votes of point pairs.

A pair of oriented points keeps its distance and angles under a transform. Each pair on the moving cloud that looks
like a pair on the fixed one votes for laying its first point on theirs, rotated by some angle (Drost et al. 2010).
Votes need no distinctive point, so they can succeed where few descriptor pairs are right.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gwkit import threads
from gwkit.compiled import kernel
from gwkit.geometry.normals import tangent_frames
from gwkit.geometry.oriented_cloud import OrientedCloud
from gwkit.geometry.transforms import homogeneous
from gwkit.matching.rigid.pair import RigidPair
from gwkit.numerics.arrays import Floats, Indices

# Bins of a pair's length, of its angle to the first normal, of its other two angles, and of the rotation voted for.
_LENGTH_BINS, _FIRST_BINS, _OTHER_BINS, _ROTATION_BINS = 24, 10, 4, 32
_KINDS = _LENGTH_BINS * _FIRST_BINS * _OTHER_BINS * _OTHER_BINS
_REFERENCES = 90  # points that each vote for a transform; several lie in an overlap of a tenth
_MOST_VOTES = 600  # for one pair; on a plane nearly all pairs look alike
_RARE = 50  # pairs of a kind; a rarer kind counts no more, since it may be noise

Codes = NDArray[np.integer[Any]]  # as narrow as will do, since there is one for each pair


def by_votes(pair: RigidPair) -> Floats | None:
    return None if pair.scans is None else _voted(pair.moving, pair.fixed)


def _voted(moving: OrientedCloud, fixed: OrientedCloud) -> Floats:
    """The best-supported transform for each of some moving points, with its normal either way up."""
    step = max(moving.node_spacing, fixed.node_spacing)
    theirs, ours = fixed.node_points, moving.node_points
    their_frames = tangent_frames(fixed.node_normals)
    kinds, angles = _pairs(theirs, their_frames, theirs, fixed.node_normals, step)
    order = np.argsort(kinds.ravel(), kind="stable")
    starts = np.searchsorted(kinds.ravel()[order], np.arange(_KINDS + 1, dtype=np.int16))
    owners, angles = (order // len(theirs)).astype(np.uint16), angles.ravel()[order]

    # Farthest points favour boundaries and outliers, so the references are spread over all of them.
    chosen = np.tile(np.linspace(0, len(ours) - 1, min(_REFERENCES, len(ours))).astype(int), 2)
    frames = tangent_frames(moving.node_normals[chosen] * np.repeat([1.0, -1.0], len(chosen) // 2)[:, None])
    own_kinds, own_angles = _pairs(ours[chosen], frames, ours, moving.node_normals, step)
    winners = threads.spread(
        lambda band: _hough_vote(own_kinds[band], own_angles[band], starts, owners, angles, len(theirs)),
        threads.bands(len(chosen), 16),
    )
    site, rotation = np.divmod(np.concatenate(winners), _ROTATION_BINS)
    cos, sin = np.cos(rotation * 2 * np.pi / _ROTATION_BINS), np.sin(rotation * 2 * np.pi / _ROTATION_BINS)
    spin = homogeneous(np.moveaxis(np.array([[cos, -sin], [sin, cos]]), -1, 0), np.zeros((len(rotation), 2)))
    linear = np.swapaxes(their_frames[site], 1, 2) @ spin @ frames
    return homogeneous(linear, theirs[site] - np.einsum("cij,cj->ci", linear, ours[chosen]))


def _pairs(origins: Floats, frames: Floats, points: Floats, normals: Floats, step: float) -> tuple[Codes, Codes]:
    """For each origin and point, what kind of pair they are and at what angle round the origin's normal."""
    local = (frames @ points.T - frames @ origins[..., None]).astype(np.float32)
    lengths = np.maximum(np.sqrt(np.einsum("oin,oin->on", local, local)), np.float32(1e-6 * step))
    cosines = np.abs((points * normals).sum(1) - origins @ normals.T).astype(np.float32) / lengths
    parts = (
        (lengths / np.float32(step), _LENGTH_BINS + 1),
        ((local[:, 2] / lengths + 1) * (_FIRST_BINS / 2), _FIRST_BINS),
        (cosines * _OTHER_BINS, _OTHER_BINS),
        (
            np.arccos(np.minimum(np.abs(frames[:, 2] @ normals.T), 1), dtype=np.float32) * (_OTHER_BINS * 2 / np.pi),
            _OTHER_BINS,
        ),
    )
    kinds = np.zeros(lengths.shape, np.int16)
    for values, count in parts:
        kinds = kinds * count + np.clip(values, 0, count - 1).astype(np.int16)
    kinds[lengths < step] = _KINDS
    angles = np.rint(np.arctan2(local[:, 1], local[:, 0]) * (256 / (2 * np.pi))).astype(np.int16).astype(np.uint8)
    return np.minimum(kinds, _KINDS), angles


@kernel
def _hough_vote(kinds: Codes, own_angles: Codes, starts: Indices, owners: Codes, angles: Codes, sites: int) -> Indices:
    """For each reference, the site and rotation with most votes, as one number. Rare kinds of pair count more."""
    winners, votes = np.zeros(len(kinds), np.int64), np.zeros(sites * _ROTATION_BINS, np.float32)
    for reference in range(len(kinds)):
        for point in range(kinds.shape[1]):
            kind = kinds[reference, point]
            if kind < _KINDS:
                alike = starts[kind + 1] - starts[kind]
                stride = 1 + alike // _MOST_VOTES
                weight, own = np.float32(stride / np.sqrt(alike + _RARE)), np.int64(own_angles[reference, point])
                for pair in range(starts[kind] + point % stride, starts[kind + 1], stride):
                    rotation = ((np.int64(angles[pair]) - own + 128 // _ROTATION_BINS) & 255) // (256 // _ROTATION_BINS)
                    votes[np.int64(owners[pair]) * _ROTATION_BINS + rotation] += weight
        most = np.float32(0)
        for choice in range(len(votes)):
            if votes[choice] > most:
                winners[reference], most = choice, votes[choice]
            votes[choice] = 0
    return winners
