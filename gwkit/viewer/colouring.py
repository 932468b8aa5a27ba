"""The ways to colour a scene, each with the legend that explains it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gwkit.errors import OptionError
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.results import Match
from gwkit.viewer import checker
from gwkit.viewer.palette import part_colours
from gwkit.viewer.scene import Scene

UNMATCHED = np.array([0.62, 0.62, 0.62])
_OVERLAY = np.array([[0.93, 0.5, 0.13], [0.17, 0.45, 0.8]])
_WORST_DISTORTION = 0.4

MODES = "transfer", "confidence", "distortion", "overlay", "checker"
_BENDING_MODES = tuple(mode for mode in MODES if mode != "overlay")


@dataclass(frozen=True, eq=False)
class Colouring:
    """Red, green and blue from 0 to 1 for each vertex. `ramp` runs from the first of `ends` to the second."""

    title: str
    source: Floats
    target: Floats
    ramp: Floats | None = None
    ends: tuple[str, str] = ("", "")
    checkers: tuple[checker.Checker, ...] = ()


def modes(scene: Scene) -> tuple[str, ...]:
    """Only a rigid match has an overlay."""
    return MODES if scene.match.transform is not None else _BENDING_MODES


def check_mode(match: Match, mode: str) -> None:
    if mode not in MODES:
        raise OptionError(f"mode {mode!r} is unknown; use one of {', '.join(MODES)}")
    if mode == "overlay" and match.transform is None:
        raise OptionError(f"mode 'overlay' needs a rigid match; use one of {', '.join(_BENDING_MODES)}")


class Painter:
    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.claimant = scene.match.source_index
        """For each target vertex, the source vertex that went to it or nearest to it; -1 where none is near."""

    def shown(self, threshold: float = 0.0) -> Mask:
        """The source vertices that have a partner with at least this confidence."""
        return (self.scene.match.target_index >= 0) & (self.scene.match.confidence >= threshold)

    def colouring(self, mode: str = "transfer", threshold: float = 0.0) -> Colouring:
        match, shown = self.scene.match, self.shown(threshold)
        reached = (self.claimant >= 0) & shown[self.claimant]
        ramp, ends = None, ("", "")
        if mode == "transfer":
            title, target = "Partners have the same colour", self._part_colours
            source = target[match.target_index]
        elif mode == "checker":
            plain = self.colouring("transfer", threshold)
            sides = zip((plain.source, plain.target), (shown, reached), checker.coordinates(self.scene), strict=True)
            both = tuple(checker.Checker(own, np.where(kept[:, None], at, np.nan)) for own, kept, at in sides)
            return Colouring("Partners lie in the same square", both[0].shaded, both[1].shaded, checkers=both)
        elif mode == "overlay":
            source, target = np.tile(_OVERLAY[0], (len(shown), 1)), np.tile(_OVERLAY[1], (len(reached), 1))
            return Colouring("Aligned overlay", source, target, _OVERLAY, ("source", "target"))
        else:
            sure = mode == "confidence"
            title, ramp = ("Confidence", _ramp("viridis")) if sure else ("Local distortion", _ramp("YlOrRd"))
            values = match.confidence if sure else match.distortion / _WORST_DISTORTION
            ends = ("0", "1") if sure else ("0 %", f"{100 * _WORST_DISTORTION:.0f} % or more")
            source = ramp[(np.clip(np.nan_to_num(values), 0, 1) * (len(ramp) - 1)).astype(int)]
            target = source[self.claimant]
        source, target = np.where(shown[:, None], source, UNMATCHED), np.where(reached[:, None], target, UNMATCHED)
        return Colouring(title, source, target, ramp, ends)

    def lines(self, count: int, threshold: float = 0.0) -> Indices:
        """Up to `count` source vertices to draw a line from. Fewer lines are always a subset of more."""
        order = np.random.default_rng(0).permutation(len(self.scene.source.points))
        return order[self.shown(threshold)[order]][:count]

    @cached_property
    def _part_colours(self) -> Floats:
        return part_colours(self.scene.target, self.claimant >= 0, bends=self.scene.match.transform is None)


def _ramp(name: str) -> Floats:
    from matplotlib import colormaps

    return colormaps[name](np.linspace(0, 1, 256))[:, :3]
