"""Ranks wholes by how well a part fits inside them.

At a library's few samples, a part's distances fit almost any whole equally well. So this runs the search of `match`.
"""

from typing import Any

import numpy as np

from gwkit.collection.library import for_each_item, listed, reported
from gwkit.collection.nearest import Ranking
from gwkit.collection.sampling import Sampling
from gwkit.errors import InputError, OptionError
from gwkit.geometry.subdivision import with_points_on_faces
from gwkit.matching.inputs import read_side
from gwkit.matching.options import Options
from gwkit.matching.part_fit import part_misfit
from gwkit.matching.preparation import PreparedShape
from gwkit.solvers.method import Method


def containing(query: Any, items: Any, count: int, method: Method, sampling: Sampling) -> Ranking:
    if method.discrepancy.balanced:
        raise OptionError(f"method {method.name!r} matches everything, so it cannot place a part; use pgw or mpgw")
    options = Options(metric=sampling.metric, seed=sampling.seed)
    part, (given, names) = _prepared(query, "query", options), listed(items)

    def misfit(index: int) -> float | InputError:
        try:
            whole = _prepared(given[index], names[index], options)
            return part_misfit(part, whole, method, options, same_unit=not sampling.normalize)
        except OptionError:
            raise
        except InputError as error:
            return error

    found = for_each_item(misfit, len(given), "Fitting the part", 2)
    skipped = reported(items, names, found)
    names, misfits = (
        [name for name in names if name not in skipped],
        np.array([x for x in found if isinstance(x, float)]),
    )
    best = misfits.argsort(kind="stable")[:count]
    return Ranking([names[index] for index in best], best, misfits[best], len(misfits), 0, skipped)


def _prepared(given: Any, name: str, options: Options) -> PreparedShape:
    return PreparedShape(with_points_on_faces(read_side(given, None, name, options).prepared.cleaned))
