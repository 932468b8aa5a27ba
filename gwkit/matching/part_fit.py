"""How well one shape fits inside another: the first steps of `match`, for ranking many wholes."""

from dataclasses import replace

import numpy as np

from gwkit.matching import model, pipeline
from gwkit.matching.candidate import Candidate
from gwkit.matching.options import Options
from gwkit.matching.preparation import PreparedPair, PreparedShape
from gwkit.matching.proposers.nonrigid import by_anchors
from gwkit.matching.proposers.nonrigid_scales import part_areas, tiers
from gwkit.matching.search import Search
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
        tried = tiers(pair).likeliest[: 1 + pair.task.options.allow_mirror]
        best = max(by_anchors(Search(pair), tried, beams=(0, 1)), key=lambda each: each.utility)
    else:
        best = pipeline.searched(pair).of_kind(Candidate)[0]
    # The search lays the smaller shape on the larger, so what the whole cannot hold is charged here.
    same_area = pair.config.hypotheses.same_area
    surplus = max(1 - 1 / (area_ratio * same_area), 0.0) / (1 - same_area)
    return float(np.logaddexp(0, -model.log_odds(best.evidence)) / np.log(2) + surplus)
