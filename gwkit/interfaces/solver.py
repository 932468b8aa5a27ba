"""A solver is a whole algorithm. It knows no discrepancy, and may leave its arithmetic to any backend."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

from gwkit.interfaces.backend import Backend
from gwkit.interfaces.plugin import Plugin
from gwkit.problems.plans import Plan
from gwkit.problems.problem import Problem


class Solver(Plugin, ABC):
    """Takes the place of gwkit's search and loops in `solve`. gwkit checks its plan, and computes the value."""

    def __init__(self, settings: Mapping[str, Any] | None = None) -> None:
        self.settings = {parameter.name: parameter.default for parameter in self.parameters} | {**(settings or {})}

    def why_not(self, problem: Problem) -> str | None:
        """Why the algorithm does not apply to this problem and what would, or None if it does."""
        return None

    @abstractmethod
    def minimise(
        self, problem: Problem, backend: Backend, start: Plan | None, tolerance: float, max_iterations: int
    ) -> tuple[Plan, bool]:
        """A feasible (n, m) plan in the host's memory, and whether the algorithm converged.

        `start` is feasible, or None if the user left it to the solver. No point has a weight of 0.
        """
