"""What `solve` and `match` return."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array

from gwkit.doubts import Doubt
from gwkit.numerics.arrays import Floats, Indices
from gwkit.numerics.carrying import blended, carried, claimants
from gwkit.runtime import notebook
from gwkit.shape import Shape
from gwkit.space import Space

if TYPE_CHECKING:
    from gwkit.geometry.surface_map import SurfaceMap


@dataclass(frozen=True, eq=False)
class Solution:
    """A local minimum of a discrepancy.

    Attributes:
        value: the discrepancy, with its penalties. The entropy counts only where it defines the method (UGW).
        plan: (n, m) mass moved from each point of x to each point of y.
        distortion: the part of the value that compares costs.
        converged: whether the stopping rule was met before the iteration limit.
        history: the minimised objective at the start and after each iteration.
        standard_error: of the value and the distortion, if those are estimates. None where they are exact.
    """

    value: float
    plan: csr_array = field(repr=False)
    distortion: float
    converged: bool
    history: tuple[float, ...] = field(repr=False)
    standard_error: float | None = None

    @property
    def estimated(self) -> bool:
        """Whether the value comes from a sample of the costs, as between large spaces that have no matrix."""
        return self.standard_error is not None

    @property
    def mass(self) -> float:
        """The total mass moved."""
        return float(self.plan.data.sum())

    @property
    def iterations(self) -> int:
        return len(self.history) - 1


@dataclass(frozen=True, eq=False, repr=False)
class Match:
    """A partner on the target for each vertex of the source, both numbered as their files number them.

    Attributes:
        target_index: the partner, or -1 for a vertex that has none.
        confidence: from 0 to 1; 0 where there is no partner.
        distortion: how far the match changes distances around each vertex, as a share of them.
        value: the discrepancy between the samples, with the target scaled to size 1 and mass 1.
        settings: the method, the metric and every other choice, whether given or taken from the data.
        transform: for a rigid match, the homogeneous matrix that moves the source onto the target.
        doubts: reasons to distrust the match as a whole.
        plan: the discrepancy's own plan, source vertices by target vertices, non-zero only at its samples. None
            for a file that was saved without one.
        landmarks: the (source, target) vertex pairs that were given, if any.
    """

    source: Shape
    target: Shape
    target_index: Indices
    confidence: Floats
    distortion: Floats
    value: float
    settings: dict[str, Any]
    transform: Floats | None = None
    doubts: tuple[Doubt, ...] = ()
    plan: csr_array | None = None
    landmarks: Indices | None = None

    @property
    def matched_share(self) -> float:
        """The share of the source's vertices that have a partner."""
        return float(np.mean(self.target_index >= 0))

    @property
    def rms_residual(self) -> float | None:
        """For a rigid match, how far the moved source lies from the target's surface where the two overlap."""
        return self.settings.get("rms_residual")

    @property
    def overlap(self) -> float | None:
        """For a rigid match, the share of the source that lies on the target."""
        return self.settings.get("overlap")

    @cached_property
    def source_index(self) -> Indices:
        """For each target vertex, the surest source vertex that went to it, else one that went close by, else -1."""
        return claimants(self.target_index, self.confidence, self.target.points)

    @cached_property
    def positions(self) -> Floats:
        """Where on the target's faces each source vertex lands; NaN without a partner. On a cloud, its partner."""
        return self.to_source(self.target.points, blend=True)

    @cached_property
    def wrapped(self) -> Shape:
        """The whole source, moved or bent onto the target. Regions without partners follow their neighbours."""
        return self.surface_map.shape

    def to_source(self, values: ArrayLike, fill: Any = None, *, blend: bool = False) -> NDArray[Any]:
        """Carry a row for each target vertex to the source, keeping its type.

        A vertex without a partner gets `fill`: by default NaN, -1, "", or 0 for unsigned and boolean values.
        With `blend`, floats are interpolated over the faces; other types are labels, and never are.
        """
        if blend:
            return blended(values, self.surface_map.on_target, len(self.target), "target", fill)
        return carried(values, self.target_index, len(self.target), "target", fill)

    def to_target(self, values: ArrayLike, fill: Any = None, *, blend: bool = False) -> NDArray[Any]:
        """Carry a row for each source vertex to the target through `source_index`; otherwise as `to_source`."""
        if blend:
            return blended(values, self.surface_map.on_source(self.source_index), len(self.source), "source", fill)
        return carried(values, self.source_index, len(self.source), "source", fill)

    @cached_property
    def surface_map(self) -> "SurfaceMap":
        """Made from the partners on first use, so it costs a match nothing and any saved one has it."""
        from gwkit.geometry.surface_map import SurfaceMap

        scale, mirrored = self.settings.get("scale", 1.0), bool(self.settings.get("mirrored"))
        return SurfaceMap(self.source, self.target, self.target_index, self.transform, scale, mirrored, self.landmarks)

    def _repr_png_(self) -> bytes:
        return notebook.draw_match(self)

    def __repr__(self) -> str:
        return f"Match({self.source.name!r} to {self.target.name!r}, {self.matched_share:.1%} matched)"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Barycenter(Shape):
    """A shape between others. With a mesh first it has that mesh's vertices and faces.

    Attributes:
        shares: how much of each input it is, adding up to 1.
        space: the costs between its samples that received mass, and their weights.
        plans: from those samples to each input's.
        history: the objective after each round.
    """

    shares: Floats
    space: Space
    plans: tuple[csr_array, ...]
    history: tuple[float, ...]
    converged: bool

    @property
    def value(self) -> float:
        """The inputs' discrepancies from the barycenter, summed with their shares."""
        return self.history[-1]
