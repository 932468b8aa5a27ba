"""The scales and hands at which shapes that bend are compared, in the order in which they are worth trying."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from gwkit.matching.config import Config
from gwkit.matching.hypothesis import Hypothesis
from gwkit.matching.nonrigid.pair import is_open
from gwkit.matching.nonrigid.surfaces import is_part
from gwkit.matching.preparation import PreparedPair
from gwkit.numerics.arrays import Floats

_STEPS = 2  # of scale either way, which span the sizes of a species' adults


class Tiers(NamedTuple):
    """No scale is in two of them.

    Attributes:
        likeliest: by the landmarks; else the same unit for a part, and the same size for wholes, broken or not.
        alternative: the others of those three, where a boundary makes them plausible.
        individuals: one shape a part of a larger or smaller individual; or, if the units must differ, of any size.
        unlikely: a part in an unknown unit, and a closed shape as a part.
    """

    likeliest: list[Hypothesis]
    alternative: list[Hypothesis]
    individuals: list[Hypothesis]
    unlikely: list[Hypothesis]


def tiers(prepared: PreparedPair) -> Tiers:
    seen, result, usual = list[float](), [], (1, prepared.task.options.scale, *_of_broken(prepared))
    for scales in _scales(prepared):
        before = len(seen)
        for scale in scales:
            seen += [scale] * all(differ(scale, other, prepared.config) for other in seen)
        result.append([each for scale in seen[before:] for each in _of_both_hands(prepared, scale, scale in usual)])
    return Tiers(*result)


def differ(scale: float, other: float, config: Config) -> bool:
    """By more than a change of pose would explain."""
    return bool(min(scale / other, other / scale) ** 2 < config.hypotheses.same_area)


def part_areas(config: Config) -> Floats:
    """Shares of a whole, down to about a quarter."""
    return config.hypotheses.area_step ** np.arange(1, 2 * _STEPS + 1)


def _scales(prepared: PreparedPair) -> tuple[list[float], ...]:
    """Factors from the source's lengths to the target's."""
    task, config, (source, target) = prepared.task, prepared.config, prepared.sampled
    if task.options.scale:
        return [task.options.scale], [], [], []
    same_size, (own_open, their_open) = (target.area / source.area) ** 0.5, _may_be_parts(prepared)

    def of_parts(scales: Floats) -> list[float]:
        return [scale for scale in scales.tolist() if (own_open if scale < same_size else their_open)]

    same_unit = [1.0] * (min(same_size, 1 / same_size) ** 2 > config.hypotheses.smallest_part)
    individuals = np.outer(same_unit, config.hypotheses.area_step ** (np.arange(-_STEPS, _STEPS + 1) / 2)).ravel()
    # Two open meshes may be whole specimens of different sizes.
    first = [*of_parts(np.array(same_unit) if differ(1, same_size, config) else np.zeros(0)), same_size]
    for scale in _by_landmarks(prepared):  # it is rough, so an exact one that is close to it comes first
        first = [*(each for each in (*same_unit, same_size) if not differ(each, scale, config)), scale, *first]
    in_other_units = same_size * np.append(part_areas(config) ** 0.5, part_areas(config) ** -0.5)
    as_a_part = of_parts(in_other_units) if own_open != their_open else []
    holed = min(prepared.sampled, key=lambda shape: shape.area).has_holes
    return (
        first[:1] + _of_broken(prepared) * (first[0] == same_size),
        first[1:] + same_unit * holed,
        of_parts(individuals) if same_unit else as_a_part,
        same_unit + as_a_part,
    )


def _of_broken(prepared: PreparedPair) -> list[float]:
    """If only one shape has a hole, it may have lost an end there. Stretched over the whole, it would still fit."""
    source, target = prepared.sampled
    if source.has_holes == target.has_holes:
        return []
    kept = prepared.config.hypotheses.complete ** (1 if source.has_holes else -1)
    return [(kept * target.area / source.area) ** 0.5]


def _may_be_parts(prepared: PreparedPair) -> list[bool]:
    """The source and the target. A cloud's boundary is hard to tell, so any scan may be a part."""
    meshes = [shape.faces is not None for shape in (prepared.task.source, prepared.task.target)]
    if prepared.metric != "geodesic" or any(shape.surface is None for shape in prepared.sampled):
        return [is_open(shape, prepared.config) for shape in prepared.sampled]
    return [
        not mesh or is_part(shape, mesh, prepared.config) for shape, mesh in zip(prepared.sampled, meshes, strict=True)
    ]


def _by_landmarks(prepared: PreparedPair) -> list[float]:
    """The median ratio of the longer half of the distances between them, if there are enough for a wrong one."""
    (source, target), known = prepared.sampled, prepared.inliers.landmarks[: prepared.config.anchors.count]
    if len(known) < 3:
        return []
    first, second = np.array(list(combinations(known, 2))).transpose(1, 2, 0)
    own, theirs = (
        shape.separation(shape.cell[one], shape.cell[other])
        for shape, one, other in zip((source, target), first, second, strict=True)
    )
    longer = (own >= np.median(own)) & (own * theirs > 0)
    return [float(np.median(theirs[longer] / own[longer]))] if longer.any() else []


def _of_both_hands(prepared: PreparedPair, scale: float, is_usual: bool) -> list[Hypothesis]:
    """The smaller shape moves; at one size, the one with more boundary. Without a surface, the search finds both."""
    source, target = prepared.sampled
    ratio = source.area * scale**2 / target.area
    swapped = (target.has_holes and not source.has_holes) if np.isclose(ratio, 1) else ratio > 1
    handed = source.gradients is not None and target.gradients is not None
    both_whole = np.isclose(ratio, 1) and is_open(source, prepared.config) == is_open(target, prepared.config)
    is_searched = not (is_usual or both_whole or len(prepared.task.known) > 2)
    return [Hypothesis(scale, mirrored, swapped, is_searched) for mirrored in (False, True)[: 1 + handed]]
