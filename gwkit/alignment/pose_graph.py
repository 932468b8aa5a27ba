"""One pose for each scan, from transforms between pairs of which many may be wrong."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gwkit.geometry.transforms import apply, kabsch
from gwkit.numerics.arrays import Floats

_LOOP_GAP = 0.03  # share of an overlap's size within which two ways round a loop agree
_TREES = 200  # spanning trees that are tried
_SHUFFLE = 1.0  # deviation of the log of the factor on a link's weight, in all trees but the first
_SWEEPS = 50  # over all scans, in spreading the error around the loops

Poses = dict[int, Floats]
"""For each scan that is placed, its homogeneous matrix."""


class Link(NamedTuple):
    """A transform between two scans.

    Attributes:
        points: some of the source's that lie on the target.
        size: of the smaller scan.
        weight: higher the likelier it is right.
        sure: whether it can be believed with no loop to confirm it.
    """

    source: int
    target: int
    transform: Floats
    points: Floats
    size: float
    weight: float
    sure: bool

    def agrees_with(self, poses: Poses) -> bool:
        if self.source not in poses or self.target not in poses:
            return False
        gaps = apply(poses[self.source], self.points) - apply(poses[self.target] @ self.transform, self.points)
        return bool(np.linalg.norm(gaps, axis=1).mean() < _LOOP_GAP * self.size)


def consistent_links(links: Sequence[Link], count: int) -> list[Link]:
    """Those that agree with the best spanning tree, less any doubtful one that no loop confirms."""
    rng, weights = np.random.default_rng(0), np.array([link.weight for link in links])
    best: list[Link] = []
    for attempt in range(_TREES if links else 0):
        order = np.argsort(-weights * rng.lognormal(0, _SHUFFLE * (attempt > 0), len(links)), kind="stable")
        groups = _grouped([links[number] for number in order], count)
        agreeing = [link for link in links if any(link.agrees_with(poses) for poses in groups)]
        best = max(best, agreeing, key=lambda chosen: sum(link.weight for link in chosen))
    pieces = len(_grouped(best, count))
    return [link for link in best if link.sure or len(_grouped([e for e in best if e is not link], count)) == pieces]


def poses(links: Sequence[Link], count: int) -> Poses:
    """Of the largest group that these consistent links join, in the frame of its first scan."""
    placed = max(_grouped(links, count), key=lambda group: (len(group), -min(group)))
    ends: dict[int, list[tuple[Floats, int, Floats]]] = {scan: [] for scan in placed}
    for link in links:
        if link.source in placed:
            theirs = apply(link.transform, link.points)
            ends[link.source].append((link.points, link.target, theirs))
            ends[link.target].append((theirs, link.source, link.points))
    for _ in range(_SWEEPS if len(placed) > 2 else 0):
        for scan, overlaps in ends.items():
            own = np.vstack([points for points, _, _ in overlaps])
            goals = np.vstack([apply(placed[other], theirs) for _, other, theirs in overlaps])
            placed[scan] = kabsch(own, goals, np.ones(len(own)))
    first = min(placed)
    back = np.linalg.inv(placed[first])
    return {scan: np.eye(len(back)) if scan == first else back @ pose for scan, pose in placed.items()}


def _grouped(links: Sequence[Link], count: int) -> list[Poses]:
    """The scans that the links join, each group in a frame of its own. Earlier links take precedence."""
    identity = np.eye(len(links[0].transform) if links else 4)
    group: list[Poses] = [{scan: identity} for scan in range(count)]
    for link in links:
        own, theirs = group[link.source], group[link.target]
        if own is not theirs:
            move = theirs[link.target] @ link.transform @ np.linalg.inv(own[link.source])
            for scan, pose in own.items():
                theirs[scan], group[scan] = move @ pose, theirs
    return [each for scan, each in enumerate(group) if scan == min(each)]
