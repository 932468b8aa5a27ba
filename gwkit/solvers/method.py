"""A discrepancy and a backend, looked up by name, with their parameters checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gwkit import registry
from gwkit.errors import InputError, OptionError
from gwkit.interfaces import Backend, Discrepancy
from gwkit.numerics.arrays import Floats
from gwkit.problems.losses import Loss, as_loss
from gwkit.problems.problem import Problem
from gwkit.solvers.third_party import ThirdPartySolver
from gwkit.space import Space


@dataclass(frozen=True, eq=False)
class Method:
    """`given` holds the discrepancy's parameters that the user set. Without a `solver`, gwkit's own runs."""

    name: str
    discrepancy: Discrepancy
    backend: Backend
    loss: Loss
    given: dict[str, Any]
    solver: ThirdPartySolver | None = None

    @classmethod
    def named(
        cls,
        method: str,
        backend: str,
        loss: Loss | str | float,
        options: Mapping[str, Any],
        remote: bool = False,
        solver: str | None = None,
    ) -> "Method":
        """A `remote` backend runs on other machines. Its parameters are checked, and the default one stands in."""
        algorithm, options = (None, options) if solver is None else ThirdPartySolver.named(solver, options)
        discrepancy = registry.discrepancies.get(method)
        engine = registry.backends.load(backend) if remote else registry.backends.get(backend)
        # A full name, like "pgw.lam", gets past a keyword of the caller's that would take the plain one.
        owners = f"{method}.", f"{backend}."
        options = {
            name.rpartition(".")[2] if name.startswith(owners) else name: value
            for name, value in options.items()
            if value is not None
        }
        known = [parameter.name for parameter in (*discrepancy.parameters, *engine.parameters)]
        for name in options:
            if name not in known:
                takes = f"it takes {', '.join(known)}" if known else "it takes none"
                raise OptionError(f"method {method!r} has no parameter {name!r}; {takes}")
        given, settings = (
            {each.name: each.check(options[each.name]) for each in plugin.parameters if each.name in options}
            for plugin in (discrepancy, engine)
        )
        local = registry.backends.get("numba")() if remote else engine(settings)
        return cls(method, discrepancy(), local, as_loss(loss), given, algorithm)

    def settings(self, suggested: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """Every parameter's value: the user's, else the suggested one, else the default."""
        defaults = {parameter.name: parameter.default for parameter in self.discrepancy.parameters}
        return defaults | {**(suggested or {})} | self.given

    def problem(
        self, x: Space, y: Space, linear: Floats | None = None, suggested: Mapping[str, Any] | None = None
    ) -> Problem:
        problem = self.unchecked_problem(x, y, linear, suggested)
        self.backend.require_room(problem)
        return problem

    def unchecked_problem(
        self, x: Space, y: Space, linear: Floats | None = None, suggested: Mapping[str, Any] | None = None
    ) -> Problem:
        """Whether or not it would fit in memory as n x m matrices."""
        problem = Problem(x, y, self.discrepancy.objective(x, y, self.settings(suggested)), self.loss, linear)
        if not problem.loss_bound * max(x.mass * x.mass, y.mass * y.mass) < 1e290:
            raise InputError("the costs and weights overflow under this loss; use a larger unit")
        return problem
