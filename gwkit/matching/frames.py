"""Guesses at how two shapes relate: both whole, or one a part of the other, and at what scale."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from gwkit.matching.domain import Domain
from gwkit.matching.options import Options

_SAME_AREA = 0.93
_SMALLEST_PART = 0.02
_SMALLEST_CLOSED_PART = 0.15
_PART_SHARES = 0.72, 0.52, 0.37, 0.26


@dataclass(frozen=True, eq=False)
class Frame:
    """Two domains in one unit, in which the larger has area 1. The smaller is placed on the larger.

    Attributes:
        swapped: whether the guest is the target.
        mirrored: whether the guest has been reflected.
        may_overhang: whether the guest too may have a part that the other lacks.
    """

    guest: Domain
    host: Domain
    swapped: bool
    mirrored: bool = False
    may_overhang: bool = False

    @classmethod
    def at_scale(cls, source: Domain, target: Domain, scale: float) -> "Frame":
        """With the source's lengths multiplied by `scale`."""
        swapped = source.area * scale**2 > 1.001 * target.area
        unit = scale * source.area**0.5 if swapped else target.area**0.5
        source, target = source.measured_in(unit / scale), target.measured_in(unit)
        return cls(target, source, swapped) if swapped else cls(source, target, swapped)

    @property
    def scale(self) -> float:
        """The factor from the source's lengths to the target's."""
        return self.guest.unit / self.host.unit if self.swapped else self.host.unit / self.guest.unit

    @property
    def whole(self) -> bool:
        """Whether the guest should cover the host."""
        return self.guest.area > _SAME_AREA and not self.may_overhang


def likely_frames(source: Domain, target: Domain, options: Options) -> list[list[Frame]]:
    """Rounds of frames, the likeliest first: the same unit or the same size, whichever the rims suggest."""
    share = min(source.area, target.area) / max(source.area, target.area)
    smaller = source if source.area < target.area else target
    scales = [options.scale or (target.area / source.area) ** 0.5]
    if options.scale is None and share < _SAME_AREA:
        if smaller.has_holes and share > _SMALLEST_PART:
            scales.insert(0 if smaller.is_open else 1, 1.0)
        elif share > _SMALLEST_CLOSED_PART:
            scales.append(1.0)
    frames = [Frame.at_scale(source, target, scale) for scale in scales]
    if source.has_holes and target.has_holes:
        overlap = Frame.at_scale(source, target, options.scale or (1.0 if share > _SMALLEST_PART else scales[0]))
        frames.insert(1 if source.is_open and target.is_open else len(frames), replace(overlap, may_overhang=True))
    return [_with_mirror(frame, options) for frame in frames]


def unlikely_frames(source: Domain, target: Domain, options: Options, first: Frame) -> Iterator[list[Frame]]:
    """What is left to try when nothing fits: an open surface taken inside out, or a part in another unit."""
    if first.guest.sheet is None or not (source.is_open or target.is_open):
        return
    yield [replace(first, guest=first.guest.reflected(inside_out=True))]
    if options.scale is None and source.is_open != target.is_open:
        same_size = (target.area / source.area) ** 0.5
        scales = [same_size * share ** (0.5 if source.is_open else -0.5) for share in _PART_SHARES]
        yield [frame for scale in scales for frame in _with_mirror(Frame.at_scale(source, target, scale), options)]


def _with_mirror(frame: Frame, options: Options) -> list[Frame]:
    if not options.allow_mirror or frame.guest.sheet is None:
        return [frame]
    return [frame, replace(frame, guest=frame.guest.reflected(), mirrored=True)]
