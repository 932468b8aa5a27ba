"""Takes the discrepancy out of `match`, to measure what it contributes."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

from gwkit.matching import descent
from gwkit.matching.bending import local
from gwkit.solvers.stopping import Stopping
from gwkit.solvers.support import SupportProblem

_AT_THE_START = Stopping(max_iterations=0)


@contextmanager
def without(part: str | None) -> Iterator[None]:
    """Without "descent", every plan stays its start. Without "loss", a node's start is its cheapest candidate too."""
    on_samples, on_pairs, sharpened = descent.descend, SupportProblem.descend, local._sharpened

    def unsharpened(agreements: Any, candidates: Any, fused: Any, updates: int, config: Any) -> Any:
        shares = sharpened(agreements, candidates, fused, 0, config)[0] * 0
        shares[:, 0] = 1
        return shares, agreements.times(shares)

    with ExitStack() as patches:
        if part:
            patches.enter_context(
                patch.object(descent, "descend", lambda *given: on_samples(given[0], given[1], given[2], _AT_THE_START))
            )
            patches.enter_context(
                patch.object(SupportProblem, "descend", lambda *given: on_pairs(given[0], given[1], _AT_THE_START))
            )
        if part == "loss":
            patches.enter_context(patch.object(local, "_sharpened", unsharpened))
        yield
