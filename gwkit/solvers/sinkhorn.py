"""Entropic linear transport in the log domain, for exact, capped and soft marginals."""

from dataclasses import dataclass

import numpy as np

from gwkit.interfaces import Backend, Matrix
from gwkit.numerics.arrays import Floats
from gwkit.problems.problem import Polytope, SoftMarginals

# Beyond this range of cost / eps, float64 no longer resolves the exponents.
_SHARPEST = 1e12
_ANNEALING_RATE = 4.0
_SWEEPS_PER_CHECK = 4


@dataclass(frozen=True, eq=False)
class _Side:
    """The rule that one marginal of the plan must follow."""

    backend: Backend
    caps: Floats
    log_weights: Matrix
    log_caps: Matrix
    plans: Polytope | SoftMarginals
    exact: bool

    def fit(self, log_sums: Matrix, eps: float) -> Matrix:
        """The log marginal to give a plan whose log marginal is `log_sums` before this side is scaled."""
        xp = self.backend.xp
        if isinstance(self.plans, SoftMarginals):
            wanted = self.log_weights + eps / (self.plans.rho + eps) * (log_sums - self.log_weights)
            wanted -= wanted.max()
            return wanted - xp.log(xp.exp(wanted).sum())
        if self.exact:
            return self.log_caps
        level = 0.0 if self.plans.mass is None else self._level(self.backend.to_host(log_sums), self.plans.mass)
        return xp.minimum(self.log_caps, log_sums + level)

    def _level(self, log_sums: Floats, mass: float) -> float:
        """The common log factor at which the marginal, cut off at the caps, adds up to `mass`.

        Each round needs the last one's answer, so they run on the host, and a device is waited for only once.
        """
        full, log_caps = np.zeros(len(log_sums), dtype=bool), _log(self.caps)
        while True:
            rest = np.where(full, -np.inf, log_sums)
            peak, missing = rest.max(), mass - self.caps @ full
            level = np.log(max(missing, 1e-300) / np.exp(rest - peak).sum()) - peak
            overflowing = rest + level > log_caps
            if not overflowing.any() or (full | overflowing).all():
                return float(level)
            full |= overflowing


def _log(masses: Floats) -> Floats:
    return np.log(np.maximum(masses, 1e-300))


class Sinkhorn:
    """Minimises sum(cost * plan) + eps KL(plan | p x q) for one cost after another, keeping its potentials.

    Soft marginals add rho KL(marginal | weights) on each side, and give plans of mass 1.
    """

    def __init__(self, backend: Backend, p: Floats, q: Floats, plans: Polytope | SoftMarginals, eps: float) -> None:
        self._backend, self._plans, self._eps = backend, plans, eps
        row_caps, column_caps = (plans.row_caps, plans.column_caps) if isinstance(plans, Polytope) else (p, q)
        self._rows, self._columns = self._side(p, row_caps), self._side(q, column_caps)
        self._potentials: Matrix | None = None
        self.converged = False

    def _side(self, weights: Floats, caps: Floats) -> _Side:
        exact = isinstance(self._plans, Polytope) and not self._plans.spare(caps)
        logs = (self._backend.to_device(_log(values)) for values in (weights, caps))
        return _Side(self._backend, caps, next(logs), next(logs), self._plans, exact)

    def __call__(self, cost: Matrix, tolerance: float, max_sweeps: int = 2000) -> Matrix:
        """The plan, with marginals settled to `tolerance` of its mass, and inside the polytope in any case."""
        low, high = float(cost.min()), float(cost.max())
        eps = max(self._eps, abs(low) / _SHARPEST, abs(high) / _SHARPEST)
        if self._potentials is None:
            # From nothing, a small eps is reached fastest through larger ones.
            self._potentials = self._backend.xp.zeros_like(self._columns.log_weights)
            warm = (high - low) / 30
            while warm > _ANNEALING_RATE * eps:
                self._settle(cost / -warm, warm, 1e-2, 40)
                warm /= _ANNEALING_RATE
        logits = cost / -eps
        row_scaling, column_scaling = self._settle(logits, eps, tolerance, max_sweeps)
        logits += row_scaling[:, None]
        logits += column_scaling
        # The floor avoids denormal numbers, on which matrix products are very slow.
        plan = self._backend.xp.exp(self._backend.xp.maximum(logits, float(logits.max()) - 200, out=logits))
        return plan / plan.sum() if isinstance(self._plans, SoftMarginals) else self._rounded(plan, self._plans)

    def _settle(self, logits: Matrix, eps: float, tolerance: float, max_sweeps: int) -> tuple[Matrix, Matrix]:
        """Log scalings of the rows and columns of exp(logits).

        At a small eps plain sweeps creep in one direction for thousands of steps, so they get Nesterov's
        momentum, which is dropped whenever it has overshot.
        """
        xp, rows, columns = self._backend.xp, self._rows, self._columns
        across, down = self._backend.sweep(logits), self._backend.sweep(logits.T)
        assert self._potentials is not None
        ahead = column_scaling = columns.log_weights + self._potentials / eps
        run = 0
        for sweep in range(1, max_sweeps + 1):
            row_sums = across(ahead)
            row_scaling = rows.fit(rows.log_weights + row_sums, eps) - row_sums
            column_sums, before = down(row_scaling), column_scaling
            marginal = columns.fit(columns.log_weights + column_sums, eps)
            column_scaling = marginal - column_sums
            if sweep % _SWEEPS_PER_CHECK == 0:
                shares = xp.exp(marginal - marginal.max())
                self.converged = float(shares @ xp.abs(column_scaling - ahead) / shares.sum()) <= tolerance
                if self.converged:
                    break
                if float(shares @ ((column_scaling - ahead) * (column_scaling - before))) < 0:
                    run = 0
            ahead = column_scaling + run / (run + 3) * (column_scaling - before)
            run += 1
        self._potentials = eps * (column_scaling - columns.log_weights)
        return row_scaling, column_scaling

    def _rounded(self, plan: Matrix, polytope: Polytope) -> Matrix:
        """Scale down what exceeds a cap, and spread any missing mass over the room that is left."""
        xp = self._backend.xp
        row_caps, column_caps = xp.exp(self._rows.log_caps), xp.exp(self._columns.log_caps)
        plan *= (row_caps / xp.maximum(plan.sum(1), row_caps))[:, None]
        plan *= column_caps / xp.maximum(plan.sum(0), column_caps)
        missing = 0.0 if polytope.mass is None else polytope.mass - float(plan.sum())
        if missing > 1e-14 * polytope.largest_mass:
            row_room = xp.maximum(row_caps - plan.sum(1), 1e-300)
            column_room = xp.maximum(column_caps - plan.sum(0), 1e-300)
            plan += (missing * (row_room / row_room.sum()))[:, None] * (column_room / column_room.sum())
        return plan
