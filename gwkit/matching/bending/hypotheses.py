"""The scales and hands at which shapes that bend are compared."""

import numpy as np

from gwkit.matching.bending.pair import BendingPair, is_open
from gwkit.matching.config import Config
from gwkit.matching.hypothesis import Hypothesis
from gwkit.matching.preparation import PreparedPair
from gwkit.numerics.arrays import Floats


def likeliest(prepared: PreparedPair) -> list[BendingPair]:
    """The same unit or the same size, whichever the boundaries suggest."""
    return prepared.once(_at_scale, _scales(prepared)[0])


def equally_likely(prepared: PreparedPair) -> list[BendingPair]:
    """The other of the two, where the boundaries do not tell."""
    return _other_scales(prepared) if _is_ambiguous(prepared) else []


def second_likeliest(prepared: PreparedPair) -> list[BendingPair]:
    """The other of the two, where they do."""
    return [] if _is_ambiguous(prepared) else _other_scales(prepared)


def _is_ambiguous(prepared: PreparedPair) -> bool:
    """Two open meshes may be whole specimens of different sizes; one with a small hole may be cut at the neck."""
    smaller, larger = sorted(prepared.sampled, key=lambda shape: shape.area)
    return is_open(larger, prepared.config) if is_open(smaller, prepared.config) else smaller.has_holes


def _other_scales(prepared: PreparedPair) -> list[BendingPair]:
    return [each for scale in _scales(prepared)[1:] for each in prepared.once(_at_scale, scale)]


def parts_in_other_units(prepared: PreparedPair) -> list[BendingPair]:
    source, target = prepared.sampled
    if (
        prepared.task.options.scale
        or is_open(source, prepared.config) == is_open(target, prepared.config)
        or None in (source.surface, target.surface)
    ):
        return []
    same_size, exponent = (target.area / source.area) ** 0.5, 0.5 if is_open(source, prepared.config) else -0.5
    return [
        each for share in part_areas(prepared.config) for each in prepared.once(_at_scale, same_size * share**exponent)
    ]


def part_areas(config: Config) -> Floats:
    """Shares of a whole, down to about a quarter."""
    return config.hypotheses.area_step ** np.arange(1, 5)


def _is_same_area(prepared: PreparedPair) -> bool:
    smaller, larger = sorted(shape.area for shape in prepared.sampled)
    return not prepared.task.options.scale and smaller >= prepared.config.hypotheses.same_area * larger


def _scales(prepared: PreparedPair) -> list[float]:
    """Factors from the source's lengths to the target's, the likeliest first."""
    source, target = prepared.sampled
    smaller, larger = sorted(prepared.sampled, key=lambda shape: shape.area)
    same_size = (target.area / source.area) ** 0.5
    if (
        prepared.task.options.scale
        or _is_same_area(prepared)
        or smaller.area < prepared.config.hypotheses.smallest_part * larger.area
    ):
        return [prepared.task.options.scale or same_size]
    return (
        [1.0, same_size]
        if is_open(smaller, prepared.config) or (prepared.metric == "geodesic" and not prepared.task.meshes)
        else [same_size, 1.0]
    )


def _at_scale(prepared: PreparedPair, scale: float) -> list[BendingPair]:
    """With the source's lengths multiplied by `scale`; and its mirror image, if that is allowed."""
    source, target = prepared.sampled
    swapped = source.area * scale**2 > (1 + 1e-3) * target.area  # at one size, the source moves
    hands = (
        [False, True]
        if prepared.task.options.allow_mirror and None not in (source.surface, target.surface)
        else [False]
    )
    return [BendingPair.of(prepared, Hypothesis(scale, mirrored, swapped)) for mirrored in hands]
