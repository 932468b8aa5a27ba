"""How the points of one shape lie against another once the two are aligned."""

from typing import NamedTuple

import numpy as np

from gwkit.geometry.icp import ALONG_SURFACE
from gwkit.geometry.oriented_cloud import OrientedCloud
from gwkit.matching.config import Config
from gwkit.numerics.arrays import Floats, Indices, Mask


class Contact(NamedTuple):
    """A far point is none of `on`, `near`, `off` and `past`.

    Attributes:
        closest: the cloud's point nearest to each.
        squared_gap: in tolerances.
        on: the points that lie on the cloud.
        near: those that just miss it.
        off: those that lie over its surface but not on it; the near ones are among them.
        past: those that lie beyond its boundary.
    """

    closest: Indices
    squared_gap: Floats
    on: Mask
    near: Mask
    off: Mask
    past: Mask

    @classmethod
    def with_points(cls, points: Floats, cloud: OrientedCloud, tolerance: float, config: Config) -> "Contact":
        gaps, closest = cloud.tree.query(points)
        on, none = gaps <= tolerance, np.zeros(len(gaps), dtype=bool)
        # Where most points coincide, others that come close do so by chance, and are no sign of a loose fit.
        usual = min(tolerance, config.rigid.deviations * np.median(gaps[on])) if on.any() else tolerance
        return cls(closest, (gaps / tolerance) ** 2, on, ~on & (gaps < config.rigid.deviations * usual), none, none)

    @classmethod
    def with_surface(
        cls, points: Floats, cloud: OrientedCloud, tolerance: float, size: float, config: Config
    ) -> "Contact":
        slack, widest = (
            config.extension.slack * cloud.spacing,
            config.rigid.deviations * cloud.thickness.max(),
        )
        bound = max(config.rigid.far * size, 2 * (slack + tolerance + widest))  # a tree is slow to search from afar
        gaps, closest = cloud.tree.query(points, distance_upper_bound=bound)
        gaps, closest = np.minimum(gaps, bound), np.minimum(closest, len(cloud.points) - 1)
        across = np.abs(np.einsum("ni,ni->n", cloud.points[closest] - points, cloud.normals[closest]))
        along = np.sqrt(np.maximum(gaps**2 - across**2, 0))
        # At an edge or a fine detail the plane is a poor fit, by about its thickness.
        allowed = np.maximum(tolerance, config.rigid.deviations * cloud.thickness[closest])
        on = (across <= allowed) & (along <= slack)
        # Past the boundary of a scan the closest point lies sideways; over its inside it lies along the normal.
        over, close = along <= np.maximum(slack, across / 2), ~on & (gaps < config.rigid.far * size)
        squared_gap = (across / allowed) ** 2 + ALONG_SURFACE * (along / cloud.spacing) ** 2
        near = close & over & (across < config.rigid.deviations * allowed)
        return cls(closest, squared_gap, on, near, close & over, close & ~over & (along > across))

    def departure(self, clearly: bool) -> float:
        """The share of points that have left the surface, beyond what its boundary would explain.

        With `clearly`, near misses do not count.
        """
        left = np.count_nonzero(self.off & ~self.near if clearly else self.off)
        return float(max(left - self.past.sum(), 0) / max(self.on.sum() + self.off.sum(), 1))
