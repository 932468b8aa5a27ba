"""What `align` returns."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from gwkit.errors import InputError
from gwkit.geometry.transforms import apply
from gwkit.io.formats.common.scenes import joined
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape


class Link(NamedTuple):
    """Two scans that were laid on each other.

    Attributes:
        overlap: the larger of their shares that lie on the other.
        residual: the root mean square of the gaps there, across the surface, in the scans' unit.
        weak: whether so little speaks for it that it could be an accident.
    """

    first: int
    second: int
    overlap: float
    residual: float
    weak: bool


@dataclass(frozen=True, eq=False, repr=False)
class Alignment:
    """Scans in one frame: that of the first one that is placed.

    Attributes:
        transforms: for each scan its homogeneous matrix, or None if it could not be placed.
        pairs: the scans that were laid on each other.
        links: the same, with their figures.
        doubtful: the scans that are placed, but that a warning names.
    """

    scans: tuple[Shape, ...]
    transforms: list[Floats | None]
    pairs: tuple[tuple[int, int], ...]
    links: tuple[Link, ...] = ()
    doubtful: tuple[int, ...] = ()

    @property
    def unplaced(self) -> list[int]:
        return [number for number, transform in enumerate(self.transforms) if transform is None]

    def moved(self, number: int) -> Shape:
        """A scan in the common frame, with its faces, colours and texture."""
        scan, move = self.scans[number], self.transforms[number]
        if move is None:
            raise InputError(f"{scan.name}: it is not placed, so it cannot be moved; skip the scans in `unplaced`")
        normals = None if scan.normals is None else scan.normals @ move[:-1, :-1].T
        first, points = self.scans[[each is None for each in self.transforms].index(False)], apply(move, scan.points)
        return replace(scan, points=points, normals=normals, convention=first.convention, frame=first.frame)

    @cached_property
    def merged(self) -> Shape:
        """The points of the placed scans, in order, with their faces; and with colours and normals if all have them."""
        placed = [self.moved(number) for number, move in enumerate(self.transforms) if move is not None]
        whole = replace(joined(placed), name="merged", convention=placed[0].convention, frame=placed[0].frame)
        return (whole if all(scan.colors is not None for scan in placed) else replace(whole, colors=None)).only_finite()

    def __repr__(self) -> str:
        return f"Alignment({len(self.scans) - len(self.unplaced)} of {len(self.scans)} scans placed)"
