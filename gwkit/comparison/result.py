"""What `compare` returns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gwkit.comparison.regions import Region, regions_beyond
from gwkit.doubts import Doubt
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape

_PERCENTILES = 1, 5, 50, 95, 99


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """A scan in a reference's frame and unit.

    Attributes:
        scan: moved, with all that it held and the field "deviation".
        deviation: each point's signed distance. NaN for one that lies past the reference's edge, or has no position.
        transform: the homogeneous matrix that has moved the scan.
        doubts: reasons to distrust the alignment.
    """

    scan: Shape
    reference: Shape
    deviation: Floats
    transform: Floats
    tolerance: float | None = None
    doubts: tuple[Doubt, ...] = ()

    @cached_property
    def statistics(self) -> dict[str, float]:
        """Over the points that have a deviation: "mean", "rms", "min", "max", "p1" to "p99", and the share "within"."""
        known = self.deviation[np.isfinite(self.deviation)]
        found = {"mean": known.mean(), "rms": np.sqrt(np.mean(known**2)), "min": known.min(), "max": known.max()}
        found |= {f"p{at}": value for at, value in zip(_PERCENTILES, np.percentile(known, _PERCENTILES), strict=True)}
        if self.tolerance is not None:
            found["within"] = np.mean(np.abs(known) <= self.tolerance)
        return {name: float(value) for name, value in found.items()}

    @cached_property
    def regions(self) -> tuple[Region, ...]:
        """Those beyond the tolerance, the worst first. A stray point amid good ones makes none."""
        return () if self.tolerance is None else regions_beyond(self.scan.points, self.deviation, self.tolerance)

    def __repr__(self) -> str:
        return f"Comparison({self.scan.name!r} with {self.reference.name!r}, RMS {self.statistics['rms']:.4g})"
