"""How the points of one shape lie against another once the two are aligned."""

from typing import NamedTuple

import numpy as np

from gwkit.arrays import Floats, Mask
from gwkit.geometry.cloud import Cloud

_NEAR = 3.0  # tolerances


class Contact(NamedTuple):
    """Each point is on the cloud, just off it, off it at all, or past its rim; a far one is none of these.

    `feet` are the nearest places on the cloud.
    """

    on: Mask
    near: Mask
    off: Mask
    past: Mask
    feet: Floats

    @classmethod
    def with_points(cls, points: Floats, cloud: Cloud, tolerance: float) -> "Contact":
        gaps, nearest = cloud.tree.query(points)
        on, none = gaps <= tolerance, np.zeros(len(gaps), dtype=bool)
        # Where most points coincide, others that come close do so by chance, and are no sign of a loose fit.
        usual = min(tolerance, 3 * np.median(gaps[on])) if on.any() else tolerance
        return cls(on, ~on & (gaps < _NEAR * usual), none, none, cloud.points[nearest])

    @classmethod
    def with_surface(cls, points: Floats, cloud: Cloud, tolerance: float, far: float) -> "Contact":
        gaps, nearest = cloud.tree.query(points)
        arrows, normals = cloud.points[nearest] - points, cloud.normals[nearest]
        across = np.einsum("ni,ni->n", arrows, normals)
        along, slack = np.sqrt(np.maximum(gaps**2 - across**2, 0)), 1.5 * cloud.spacing
        on = (np.abs(across) <= tolerance) & (along <= slack)
        # Past the rim of a scan the nearest point lies sideways; over its inside it lies along the normal.
        over, close = along <= np.maximum(slack, 0.4 * gaps), ~on & (gaps < far)
        near = close & over & (np.abs(across) < _NEAR * tolerance)
        feet = points + np.where((along <= slack)[:, None], across[:, None] * normals, arrows)
        return cls(on, near, close & over, close & (along > 0.7 * gaps) & ~over, feet)


def agreement(*contacts: Contact) -> float:
    """Of the points that lie on the other shape or just off it, the share that lie on it."""
    on, near = sum(each.on.sum() for each in contacts), sum(each.near.sum() for each in contacts)
    return float(on / max(on + near, 1))


def lifted(*contacts: Contact) -> float:
    """The share of points that have left the other's surface, beyond what its rim would explain."""
    on, off, past = np.sum([(each.on.sum(), each.off.sum(), each.past.sum()) for each in contacts], axis=0)
    return float(max(off - past, 0) / max(on + off, 1))
