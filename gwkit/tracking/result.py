"""What `track` returns."""

from dataclasses import dataclass, replace

import numpy as np

from gwkit.geometry import moving
from gwkit.geometry.local_maps import local_maps
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape

_RINGS = 3  # of neighbours that a strain is fitted to; over one, the frames' own meshing would show


@dataclass(frozen=True, eq=False, repr=False)
class Track:
    """A template in each frame of a sequence.

    Attributes:
        template: in the frames' unit.
        names: of the frames.
        points: (frames, vertices, 3). They are mapped from a temporary file, so a long sequence needs no more memory.
        confidence: for each frame, 1 less the shares of it and of the template that do not lie on the other.
    """

    template: Shape
    names: tuple[str, ...]
    points: Floats
    confidence: Floats
    cyclic: bool = False

    def strain(self, number: int) -> Floats:
        """At each vertex, the relative change of lengths from the template: the root of the ratio of areas, less 1."""
        finite, strain = self.template.finite, np.full(len(self.template), np.nan)
        rest = self.template.only_finite()
        maps = local_maps(rest.points, self.points[number][finite], rest.faces, _RINGS)
        most, _, least = np.linalg.svd(maps, compute_uv=False).T
        strain[finite] = np.sqrt(most * least) - 1
        return strain

    def frame(self, number: int) -> Shape:
        """The template in one frame, with all that it holds and the field "strain"."""
        shape = moving.moved(self.template, np.array(self.points[number]), self.template)
        return replace(shape, name=self.names[number], fields={**shape.fields, "strain": self.strain(number)})

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        return f"Track({self.template.name!r} through {len(self)} frames)"
