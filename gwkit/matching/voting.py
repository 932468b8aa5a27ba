"""Rigid motions between two scanned surfaces that may share only a part, by votes of point pairs.

A pair of oriented points keeps its distance and angles under a motion. Each pair on the source that looks
like a pair on the target votes for laying its first point on theirs, turned by some angle (Drost et al. 2010).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gwkit import threads
from gwkit.arrays import Floats, Indices
from gwkit.compiled import kernel
from gwkit.geometry.cloud import Cloud
from gwkit.geometry.topology import unit
from gwkit.matching.motions import homogeneous

_REFERENCES = 90
_DISTANCES, _TILTS, _LEANS, _ANGLES = 24, 10, 4, 32
_KINDS = _DISTANCES * _TILTS * _LEANS * _LEANS
_MOST_VOTES = 600  # for one pair; on a plane nearly all pairs look alike

Codes = NDArray[np.integer[Any]]  # as narrow as will do, since there is one for each pair


def voted_motions(source: Cloud, target: Cloud) -> Floats:
    """The best-supported motion for each of some source points, with its normal either way up."""
    step = 0.9 * max(source.node_spacing, target.node_spacing)
    theirs, ours = target.points[target.nodes], source.points[source.nodes]
    their_frames = _frames(target.node_normals)
    kinds, angles = _pairs(theirs, their_frames, theirs, target.node_normals, step)
    order = np.argsort(kinds.ravel(), kind="stable")
    starts = np.searchsorted(kinds.ravel()[order], np.arange(_KINDS + 1, dtype=np.int16))
    owners, angles = (order // len(theirs)).astype(np.uint16), angles.ravel()[order]

    # Farthest points favour rims and outliers, so the references are spread over all of them.
    chosen = np.tile(np.linspace(0, len(ours) - 1, min(_REFERENCES, len(ours))).astype(int), 2)
    frames = _frames(source.node_normals[chosen] * np.repeat([1.0, -1.0], len(chosen) // 2)[:, None])
    own_kinds, own_angles = _pairs(ours[chosen], frames, ours, source.node_normals, step)
    polls = threads.spread(
        lambda band: _poll(own_kinds[band], own_angles[band], starts, owners, angles, len(theirs)),
        threads.bands(len(chosen), 16),
    )
    site, turn = np.divmod(np.concatenate(polls), _ANGLES)
    cos, sin = np.cos(turn * 2 * np.pi / _ANGLES), np.sin(turn * 2 * np.pi / _ANGLES)
    spin = homogeneous(np.moveaxis(np.array([[cos, -sin], [sin, cos]]), -1, 0), np.zeros((len(turn), 2)))
    linear = np.swapaxes(their_frames[site], 1, 2) @ spin @ frames
    return homogeneous(linear, theirs[site] - np.einsum("cij,cj->ci", linear, ours[chosen]))


def _frames(normals: Floats) -> Floats:
    """Right-handed axes as rows, the normal last."""
    east = unit(np.cross(normals, np.eye(3)[np.abs(normals).argmin(1)]))
    return np.stack([east, np.cross(normals, east), normals], axis=1)


def _pairs(origins: Floats, frames: Floats, points: Floats, normals: Floats, step: float) -> tuple[Codes, Codes]:
    """For each origin and point, what kind of pair they are and at what angle round the origin's normal."""
    local = (frames @ points.T - frames @ origins[..., None]).astype(np.float32)
    lengths = np.maximum(np.sqrt(np.einsum("oin,oin->on", local, local)), np.float32(1e-6 * step))
    leans = np.abs((points * normals).sum(1) - origins @ normals.T).astype(np.float32) / lengths
    parts = (
        (lengths / np.float32(step), _DISTANCES + 1),
        ((local[:, 2] / lengths + 1) * (_TILTS / 2), _TILTS),
        (leans * _LEANS, _LEANS),
        (np.arccos(np.minimum(np.abs(frames[:, 2] @ normals.T), 1), dtype=np.float32) * (_LEANS * 2 / np.pi), _LEANS),
    )
    kinds = np.zeros(lengths.shape, np.int16)
    for values, count in parts:
        kinds = kinds * count + np.clip(values, 0, count - 1).astype(np.int16)
    kinds[lengths < step] = _KINDS
    angles = np.rint(np.arctan2(local[:, 1], local[:, 0]) * (256 / (2 * np.pi))).astype(np.int16).astype(np.uint8)
    return np.minimum(kinds, _KINDS), angles


@kernel
def _poll(kinds: Codes, own_angles: Codes, starts: Indices, owners: Codes, angles: Codes, sites: int) -> Indices:
    """For each reference, site * _ANGLES + turn of the motion with most votes. Rare kinds of pair count more."""
    winners, votes = np.zeros(len(kinds), np.int64), np.zeros(sites * _ANGLES, np.float32)
    for reference in range(len(kinds)):
        for point in range(kinds.shape[1]):
            kind = kinds[reference, point]
            if kind < _KINDS:
                alike = starts[kind + 1] - starts[kind]
                stride = 1 + alike // _MOST_VOTES
                weight, own = np.float32(stride / np.sqrt(alike + 50)), np.int64(own_angles[reference, point])
                for pair in range(starts[kind] + point % stride, starts[kind + 1], stride):
                    turn = ((np.int64(angles[pair]) - own + 128 // _ANGLES) & 255) // (256 // _ANGLES)
                    votes[np.int64(owners[pair]) * _ANGLES + turn] += weight
        most = np.float32(0)
        for choice in range(len(votes)):
            if votes[choice] > most:
                winners[reference], most = choice, votes[choice]
            votes[choice] = 0
    return winners
