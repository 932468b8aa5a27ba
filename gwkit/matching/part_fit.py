"""How well one shape fits inside another: the first steps of `match`, for ranking many wholes."""

from dataclasses import replace

import numpy as np

from gwkit.matching import pipeline
from gwkit.matching.bending.hypotheses import part_areas, tiers
from gwkit.matching.bending.search import Search
from gwkit.matching.candidate import best_of
from gwkit.matching.options import Options
from gwkit.matching.preparation import PreparedPair, PreparedShape
from gwkit.matching.task import Task
from gwkit.solvers.method import Method

_NO_LANDMARKS = np.zeros((0, 2), np.int64)


def part_misfit(part: PreparedShape, whole: PreparedShape, method: Method, options: Options, same_unit: bool) -> float:
    """Below 1 the part is plausibly a piece of the whole, in some pose."""

    def pair(factor: float) -> PreparedPair:
        task = Task(part.cleaned, whole.cleaned, method, replace(options, scale=factor), _NO_LANDMARKS)
        return PreparedPair(task, (part, whole))

    own, theirs = (shape.area for shape in pair(1.0).sampled)
    factors = [1.0] if same_unit else [(share * theirs / own) ** 0.5 for share in (1.0, *part_areas(options.config))]
    return min(_misfit(pair(factor), factor**2 * own / theirs) for factor in factors)


def _misfit(pair: PreparedPair, area_ratio: float) -> float:
    """Straight distances say little about a part, so shapes that are no surfaces get the whole search."""
    if pair.metric == "geodesic":
        search = Search(pair)
        search.place(tiers(pair).likeliest[: 1 + pair.task.options.allow_mirror], beams=(0, 1))
        candidates = search.candidates
    else:
        candidates = pipeline.search(pair)
    # The search lays the smaller shape on the larger, so what the whole cannot hold is charged here.
    same_area = pair.config.hypotheses.same_area
    surplus = max(1 - 1 / (area_ratio * same_area), 0.0) / (1 - same_area)
    return float(np.log2(1 + pair.config.score.plausible / best_of(candidates).score) + surplus)
