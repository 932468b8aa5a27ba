"""The ways to colour a scene, each with the legend that explains it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from gwkit.arrays import Floats, Indices, Mask
from gwkit.viewer.scene import Scene

UNMATCHED = np.array([0.62, 0.62, 0.62])
_OVERLAY = np.array([[0.93, 0.5, 0.13], [0.17, 0.45, 0.8]])
_WORST_DISTORTION = 0.4

MODES = "transfer", "confidence", "distortion", "overlay"


@dataclass(frozen=True, eq=False)
class Colouring:
    """Red, green and blue from 0 to 1 for each vertex. `ramp` runs from the first of `ends` to the second."""

    title: str
    source: Floats
    target: Floats
    ramp: Floats | None = None
    ends: tuple[str, str] = ("", "")


def modes(scene: Scene) -> tuple[str, ...]:
    """Only a rigid match has an overlay."""
    return MODES if scene.match.transform is not None else MODES[:-1]


class Painter:
    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.claimant = _claimants(scene)
        """For each target vertex, the source vertex that went to it or nearest to it; -1 where none is near."""

    def shown(self, threshold: float = 0.0) -> Mask:
        """The source vertices that have a partner with at least this confidence."""
        return (self.scene.match.target_index >= 0) & (self.scene.match.confidence >= threshold)

    def colouring(self, mode: str = "transfer", threshold: float = 0.0) -> Colouring:
        match, shown = self.scene.match, self.shown(threshold)
        reached = (self.claimant >= 0) & shown[self.claimant]
        ramp, ends = None, ("", "")
        if mode == "transfer":
            title, target = "Partners have the same colour", self._smooth_colours()
            source = target[match.target_index]
        elif mode == "overlay":
            source, target = np.tile(_OVERLAY[0], (len(shown), 1)), np.tile(_OVERLAY[1], (len(reached), 1))
            return Colouring("Aligned overlay", source, target, _OVERLAY, ("source", "target"))
        else:
            sure = mode == "confidence"
            title, ramp = ("Confidence", _ramp("viridis")) if sure else ("Local distortion", _ramp("YlOrRd"))
            values = match.confidence if sure else match.distortion / _WORST_DISTORTION
            ends = ("0", "1") if sure else ("0 %", f"{100 * _WORST_DISTORTION:.0f} % or more")
            source = ramp[(np.clip(values, 0, 1) * (len(ramp) - 1)).astype(int)]
            target = source[self.claimant]
        source, target = np.where(shown[:, None], source, UNMATCHED), np.where(reached[:, None], target, UNMATCHED)
        return Colouring(title, source, target, ramp, ends)

    def lines(self, count: int, threshold: float = 0.0) -> Indices:
        """Up to `count` source vertices to draw a line from. Fewer lines are always a subset of more."""
        order = np.random.default_rng(0).permutation(len(self.scene.source.points))
        return order[self.shown(threshold)[order]][:count]

    def _smooth_colours(self) -> Floats:
        """Hue runs along the shape, and the two other directions shift it and its lightness. None is near grey."""
        from matplotlib.colors import hsv_to_rgb

        points = self.scene.target.points
        body = points[self.claimant >= 0] if (self.claimant >= 0).sum() > 3 else points
        low, high = np.quantile(body, [0.005, 0.995], axis=0)
        along, across, deep = np.clip((points - low) / np.maximum(high - low, 1e-9), 0, 1).T[np.argsort(low - high)]
        hue = (0.75 * along + 0.22 * deep + 0.12 * across) % 1
        return hsv_to_rgb(np.column_stack([hue, 0.95 - 0.45 * deep, 0.7 + 0.3 * across]))


def _ramp(name: str) -> Floats:
    from matplotlib import colormaps

    return colormaps[name](np.linspace(0, 1, 256))[:, :3]


def _claimants(scene: Scene) -> Indices:
    """A match from a coarser source skips many target vertices, which are not unmatched for that."""
    match, points = scene.match, scene.target.points
    rows = np.flatnonzero(match.target_index >= 0)
    rows = rows[np.argsort(match.confidence[rows], kind="stable")]
    claimant = np.full(len(points), -1)
    claimant[match.target_index[rows]] = rows
    hit, skipped = np.flatnonzero(claimant >= 0), np.flatnonzero((claimant < 0) & scene.target.finite)
    if len(hit) < 20 or not len(skipped):
        return claimant
    tree = KDTree(points[hit])
    spacing = tree.query(tree.data, k=[5], workers=-1)[0][:, 0]
    reach = np.minimum(1.3 * spacing, 4 * np.median(spacing))
    gaps, nearest = tree.query(points[skipped], distance_upper_bound=reach.max(), workers=-1)
    nearest = np.minimum(nearest, len(hit) - 1)
    claimant[skipped] = np.where(gaps <= reach[nearest], claimant[hit[nearest]], -1)
    return claimant
