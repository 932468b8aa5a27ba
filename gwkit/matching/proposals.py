"""Starts for the descent: placements of a few of the guest's samples on the host."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gwkit import threads
from gwkit.arrays import Floats, Indices
from gwkit.matching.frames import Frame
from gwkit.matching.judge import feature_cost
from gwkit.matching.orientation import reversal
from gwkit.solvers.placing import Leeway, Penalty, distinct, misfits, patches, place

LEEWAY = Leeway(0.03, 0.05)
DISTINCT = 0.06  # root mean square distance between the partners of two different matches
_STRICT, _LOOSE, _STRETCHY = Leeway(0.02, 0.05), Leeway(0.025, 0.1), Leeway(0.025, 0.2)
_SITES, _PATCH_SAMPLES = 500, 200
# (points, first point, leeway). Which basin a beam loses depends on its first points, so each starts from others.
_QUICK_BEAMS = (24, 0, LEEWAY), (24, 3, _LOOSE)
_THOROUGH_BEAMS = (32, 0, _STRETCHY), (32, 5, _STRETCHY), (28, 9, _STRICT)
_ROUNDNESS_LEEWAY = 0.25


class Anchors(NamedTuple):
    """Samples of the guest, and the samples of the host that they go to."""

    points: Indices
    sites: Indices


@dataclass(frozen=True, eq=False)
class Proposer:
    """`pins` holds the (guest node, host node) pairs that are known."""

    frame: Frame
    pins: Indices

    def propose(self, *, thorough: bool) -> list[Anchors]:
        """Distinct placements of the guest or, where it may overhang, of patches of it."""
        guest = self.frame.guest
        if self.frame.may_overhang:
            around = patches(guest.rows.among(slice(_PATCH_SAMPLES)).low, 12, 0.45 if thorough else 0.28, 20)
            found = threads.spread(lambda points: self._placed(points, _STRICT, width=1500, count=2), around)
        else:
            found = threads.spread(lambda beam: self._beam(*beam), _THOROUGH_BEAMS if thorough else _QUICK_BEAMS)
        return [anchors for each in found for anchors in each]

    def _beam(self, size: int, first: int, leeway: Leeway) -> list[Anchors]:
        points = np.roll(np.arange(min(size, self.frame.guest.samples)), -first)
        return self._placed(points, leeway, width=2500, count=6)

    def pair_cost(self, points: Indices, sites: int) -> Floats | None:
        """What sending these samples to each of the host's first ones costs for the pins and the features."""
        own, theirs, pinned = self.frame.guest.features, self.frame.host.features, self._pin_cost(points, sites)
        if own is None or theirs is None:
            return pinned
        unlike = feature_cost(own[points, None], theirs[:sites])
        return unlike - unlike.min(1, keepdims=True) + (0 if pinned is None else pinned)

    def _pin_cost(self, points: Indices, sites: int) -> Floats | None:
        """What the known pairs charge for sending these samples to each of the host's first ones."""
        if not len(self.pins):
            return None
        own = self.frame.guest.between(points, self.pins[:, 0])
        theirs = self.frame.host.between(slice(sites), self.pins[:, 1])
        cost = misfits(own.transposed(), theirs.transposed(), LEEWAY) * min(len(self.pins), 4) / 2
        # Only differences should count, or one wrong pair would make every point too dear to match.
        return cost - cost.min(1, keepdims=True)

    def _placed(self, points: Indices, leeway: Leeway, width: int, count: int) -> list[Anchors]:
        guest, host = self.frame.guest, self.frame.host
        sites = min(_SITES, host.samples)
        own, theirs = guest.rows.among(points), host.rows.among(slice(sites))
        places = place(own, theirs, leeway, width, self._own_cost(points, sites), self._mirror_penalty(points))
        return [Anchors(points, row) for row in places[distinct(places, host.rows.high, DISTINCT, count)]]

    def _own_cost(self, points: Indices, sites: int) -> Floats:
        """What each pair costs whatever the others are: for the pins and features, and for curving differently."""
        guest, host, pinned = self.frame.guest, self.frame.host, self.pair_cost(points, sites)
        cost = np.zeros((len(points), sites)) if pinned is None else 4 * pinned
        if guest.sheet is None or host.sheet is None:
            return cost
        unlike = np.subtract.outer(guest.roundness[points], host.roundness[:sites]) / _ROUNDNESS_LEEWAY
        return cost + np.minimum(unlike**2, 4)

    def _mirror_penalty(self, points: Indices) -> Penalty | None:
        own, theirs = self.frame.guest.bearings, self.frame.host.bearings
        if own is None or theirs is None:
            return None
        among = own[np.ix_(points, points)]
        return lambda places: 2 * reversal(among, theirs, places)
