"""`gwkit.transfer`."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gwkit.geometry.surface_map import carried_offsets, closest_places
from gwkit.io.distances import is_path
from gwkit.io.landmarks import as_landmarks, located
from gwkit.io.matches import load_match
from gwkit.numerics.arrays import Floats, Indices
from gwkit.numerics.carrying import Blends, blended
from gwkit.numerics.trees import PointTree
from gwkit.results import Match
from gwkit.shape import Shape
from gwkit.transfers.texture import texture_colors, transferred_texture

_BARE = 0.62  # the grey of a vertex that gets no colour


@dataclass(frozen=True, eq=False)
class Transfer:
    """What the source has, on the target."""

    match: Match

    @cached_property
    def shape(self) -> Shape:
        """The target, with the source's colours and texture in place of its own. On a cloud, a texture is colours."""
        is_cloud = self.match.target.faces is None
        colors = self.colors if is_cloud or self.match.source.colors is not None else None
        texture, parts = transferred_texture(self.match, self._claimants), self.match.target.parts
        return replace(self.match.target, colors=colors, texture=texture, parts=parts and parts.without_materials())

    @cached_property
    def colors(self) -> Floats | None:
        """For each target vertex, from the source's colours or else its texture. A cloud prefers the texture."""
        source = self.match.source
        own = None if source.colors is None else self.values(source.colors, _BARE)
        if not (source.texture and source.texture.images) or (own is not None and self.match.target.faces is not None):
            return own
        return texture_colors(self.match, self._claimants, own)

    def values(self, values: ArrayLike, fill: Any = None) -> NDArray[Any]:
        """As `Match.to_target` with `blend`; but between two whole shapes every vertex gets one."""
        return blended(values, self._on_source, len(self.match.source), "source", fill)

    def landmarks(self, given: Any) -> tuple[Floats, Floats]:
        """For landmarks on the source, their places on the target, NaN without a partner; and the confidences."""
        source = self.match.source
        return self.places(*located(as_landmarks(given, "landmarks", source.name), source))

    def places(self, on_source: Blends, offsets: Floats | None = None) -> tuple[Floats, Floats]:
        match, count = self.match, len(self.match.source)
        found = (on_source.nearest >= 0) & (match.target_index[on_source.nearest] >= 0)
        moved = blended(match.wrapped.points, on_source, count, "source", None)[:, : match.target.points.shape[1]]
        moved[~found] = np.nan
        if match.target.faces is not None:
            moved = blended(match.target.points, closest_places(match.target, moved), len(match.target), "target", None)
        if offsets is not None and offsets.shape == moved.shape:
            rest, at = match.source.points, blended(match.source.points, on_source, count, "source", None)
            moved += carried_offsets(rest, match.wrapped.points, at, offsets, match.surface_map.mirrored)
        return moved, found * match.confidence[on_source.nearest]

    @cached_property
    def _claimants(self) -> Indices:
        claimants, target = self.match.source_index.copy(), self.match.target
        reached, skipped = (claimants >= 0) & target.finite, (claimants < 0) & target.finite
        if self.match.settings.get("relation") == "whole" and target.faces is not None and reached.any():
            claimants[skipped] = claimants[reached][PointTree(target.points[reached]).query(target.points[skipped])[1]]
        return claimants

    @cached_property
    def _on_source(self) -> Blends:
        return self.match.surface_map.on_source(self._claimants)


def transfer(match: Any) -> Transfer:
    """Carry things from the source to the target of a `Match`, or of its `.npz` file.

    Returns:
        A `Transfer`. Its `shape` is the target with the source's colours and texture; `values` and `landmarks` carry
        those.

    Examples:
        >>> match = gwkit.match("assets/a.ply", "assets/b.ply")
        >>> heights = gwkit.transfer(match).values(match.source.points[:, 1])
        >>> heights.shape
        (3500,)
    """
    return Transfer(load_match(match) if is_path(match) else match)
