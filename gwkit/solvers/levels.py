"""The default start between large metric spaces, in time and memory that grow like the points.

Costs are replaced by thin factors, unless they have them. Levels of ever fewer centroids lead down to a problem for the
search, and its plan is refined on the way up by transport within blocks.
"""

from collections.abc import Callable
from dataclasses import replace

from scipy.sparse import csr_array

from gwkit.interfaces import Backend
from gwkit.problems.losses import SQUARE
from gwkit.problems.problem import MASS_ROUNDING, Problem
from gwkit.results import Solution
from gwkit.runtime import memory
from gwkit.runtime.progress import report
from gwkit.solvers.blocks import MOST_DIMENSIONS, BlockWalker
from gwkit.solvers.coarsening import around_centroids, coarsened
from gwkit.solvers.copies import between_large_copies
from gwkit.solvers.estimate import with_estimated_value
from gwkit.solvers.frank_wolfe import sharpened, walk
from gwkit.solvers.low_rank import FactoredSpace, factored, is_metric
from gwkit.solvers.starts import between_copies
from gwkit.solvers.stopping import Stopping
from gwkit.space import Space

MOST_EXACT = 2500
"""Points a side, up to which the exact linear step takes only seconds."""

_MOST_SEARCHED = 720  # points a side, where the search needs matrices; 256 are too few to rank its finalists
_CELL = 4  # points that become one on the next level
_ENOUGH = Stopping(1e-3, 20)  # on each level; later steps gain less and less, and a few are usual
_NO_STEP = Stopping(max_iterations=0)  # only measures a plan
_WORKING_MATRICES = 4  # n x m, for steps on the true costs

Search = Callable[[Problem], Solution]


def is_large(problem: Problem) -> bool:
    """Whether `by_levels` can solve it, and should."""
    x, y = problem.x, problem.y
    if len(x) * len(y) <= MOST_EXACT**2 or problem.loss != SQUARE or problem.linear is not None:
        return False
    return problem.has_frank_wolfe_form and is_metric(x) and is_metric(y)


def is_thin(space: Space) -> bool:
    """Whether its costs have exact factors, few enough for its coordinates to give blocks of neighbours."""
    return space.points is not None and space.power == 2 and space.points.shape[1] <= MOST_DIMENSIONS


def by_levels(problem: Problem, backend: Backend, stopping: Stopping, search: Search) -> Solution:
    """For a problem that `is_large`. The value is exact if the true costs can be at hand, and else an estimate."""
    is_exact, guide, stopping = _has_exact_gradient(problem), problem, stopping.no_later_than(_ENOUGH)
    if not (is_thin(problem.x) and is_thin(problem.y)):
        report("Measuring distances")
        guide = replace(problem, x=factored(problem.x), y=factored(problem.y))

    def on_true_costs(found: Solution, steps: Stopping) -> Solution:
        if not is_exact:
            return with_estimated_value(problem, guide, found)
        return found if guide is problem else _walked(problem, backend, found.plan, steps, guide)

    # Levels would blur a copy. On a sphere all points are alike, so the plan is checked.
    if (copy := between_copies(problem) if is_exact else between_large_copies(problem, guide)) is not None:
        found = on_true_costs(_walked(guide, backend, copy, _NO_STEP), _NO_STEP)
        if found.distortion < MASS_ROUNDING * guide.x.weights @ guide.x.eccentricity:
            return replace(found, converged=True)
    return on_true_costs(_refined(guide, backend, stopping, search), stopping)


def _has_exact_gradient(problem: Problem) -> bool:
    sides = problem.x, problem.y
    if all(each.factors is not None for each in sides):
        return True
    unbuilt = sum(len(each) ** 2 for each in sides if not each.has_matrix)
    entries = unbuilt + _WORKING_MATRICES * len(problem.x) * len(problem.y)
    return all(each.affords_matrix for each in sides) and 8 * entries <= memory.available_bytes()


def _refined(problem: Problem, backend: Backend, stopping: Stopping, search: Search) -> Solution:
    """Between spaces that have factors, from a minimum between their centroids."""
    x, y, most = problem.x, problem.y, MOST_EXACT if is_thin(problem.x) else _MOST_SEARCHED
    if is_thin(x) and len(x) * len(y) <= most**2:
        return search(problem)
    if isinstance(x, FactoredSpace) and isinstance(y, FactoredSpace) and max(len(x), len(y)) <= most:
        return search(replace(problem, x=x.as_matrix(), y=y.as_matrix()))
    rows, columns = (around_centroids(each, _cell_size(len(each), most)) for each in (x, y))
    coarse = _refined(coarsened(problem, rows, columns), backend, stopping, search)
    blurred = rows.members.T.tocsr() @ coarse.plan @ columns.members
    return _walked(problem, backend, sharpened(problem, BlockWalker(problem, backend, blurred), blurred), stopping)


def _walked(
    problem: Problem, backend: Backend, start: csr_array, stopping: Stopping, guide: Problem | None = None
) -> Solution:
    return walk(problem, BlockWalker(problem, backend, start, guide), start, stopping)


def _cell_size(count: int, most: int) -> int:
    """Cells of two, where larger ones would leave the search needlessly few points."""
    return 1 if count <= most else 2 if count <= 2 * _MOST_SEARCHED else _CELL
