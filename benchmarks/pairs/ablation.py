"""Takes the discrepancy out of `match`, to measure what it contributes."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

import numpy as np

from gwkit.matching import descent
from gwkit.matching.nonrigid import local_plan
from gwkit.numerics.arrays import Floats, Indices
from gwkit.problems.problem import Problem
from gwkit.solvers.stopping import Stopping
from gwkit.solvers.support import SupportProblem

_AT_THE_START = Stopping(max_iterations=0)


@contextmanager
def without(part: str | None) -> Iterator[None]:
    """Without "descent", every plan stays its start. Without "loss", a node's start is its cheapest candidate too."""
    on_samples, on_pairs = descent.descend, SupportProblem.descend

    def cheapest(problem: Problem, pairs: Indices, *_: Any) -> Floats:
        """Each node's candidates come in order of their cost."""
        return problem.x.weights[pairs[:, 0]] * np.append(True, np.diff(pairs[:, 0]) > 0)

    with ExitStack() as patches:
        if part:
            patches.enter_context(
                patch.object(descent, "descend", lambda *given: on_samples(given[0], given[1], given[2], _AT_THE_START))
            )
            patches.enter_context(
                patch.object(SupportProblem, "descend", lambda *given: on_pairs(given[0], given[1], _AT_THE_START))
            )
        if part == "loss":
            patches.enter_context(patch.object(local_plan, "annealed", cheapest))
        yield
