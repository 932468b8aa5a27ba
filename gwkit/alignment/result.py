"""What `align` returns."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from gwkit.errors import InputError
from gwkit.geometry import moving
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
        """A scan in the common frame, with all that it holds."""
        scan, move = self.scans[number], self.transforms[number]
        if move is None:
            raise InputError(f"{scan.name}: it is not placed, so it cannot be moved; skip the scans in `unplaced`")
        first = self.scans[[each is None for each in self.transforms].index(False)]
        return moving.moved(scan, apply(move, scan.points), first, move)

    @cached_property
    def merged(self) -> Shape:
        """The placed scans' points in order, with their faces and fields; with colours and normals if all have them."""
        placed = [self.moved(number) for number, move in enumerate(self.transforms) if move is not None]
        first, survey = placed[0], placed[0].original and placed[0].original.format == "las"
        original = first.original and replace(first.original, withheld=None) if survey else None
        frame = next((scan.frame for scan in placed if scan.frame and scan.frame.is_on_a_map), first.frame)
        whole = replace(joined(placed), name="merged", convention=first.convention, frame=frame, original=original)
        return (whole if all(scan.colors is not None for scan in placed) else replace(whole, colors=None)).only_finite()

    def __repr__(self) -> str:
        return f"Alignment({len(self.scans) - len(self.unplaced)} of {len(self.scans)} scans placed)"
