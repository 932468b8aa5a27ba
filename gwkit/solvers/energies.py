"""What the entropic loop lowers: over the plans of a polytope, or with soft marginals."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gwkit.interfaces import Backend, Matrix
from gwkit.problems.problem import Problem, SoftMarginals
from gwkit.solvers.sinkhorn import Sinkhorn

# The most that a fused term may be magnified on a shape whose mass is vanishing.
_LEAST_MASS = 1e-100


class Point(NamedTuple):
    """A plan and its terms. `divergence` is sum(plan log(plan / (p x q)))."""

    plan: Matrix
    gradient: Matrix
    distortion: float
    linear: float
    mass: float
    divergence: float


class Landscape(ABC):
    def __init__(self, problem: Problem, backend: Backend) -> None:
        self._problem, self._xp = problem, backend.xp
        self._log_p, self._log_q = (backend.to_device(np.log(space.weights)) for space in (problem.x, problem.y))
        self._linear = None if problem.linear is None else backend.to_device(problem.linear)

    def at(self, plan: Matrix, gradient: Matrix) -> Point:
        rows, columns = plan.sum(1), plan.sum(0)
        linear = 0.0 if self._linear is None else float(self._xp.vdot(self._linear, plan))
        distortion = max((float(self._xp.vdot(gradient, plan)) - linear) / 2, 0.0)
        divergence = self._negentropy(plan) - float(rows @ self._log_p + columns @ self._log_q)
        return Point(plan, gradient, distortion, linear, float(rows.sum()), divergence)

    def _negentropy(self, masses: Matrix) -> float:
        return float(self._xp.vdot(masses, self._xp.log(self._xp.maximum(masses, np.finfo(masses.dtype).tiny))))

    @abstractmethod
    def linearised(self, here: Point) -> tuple[Sinkhorn, Matrix]:
        """The transport problem that stands for the energy near `here`: its solver and its cost."""

    @abstractmethod
    def energy(self, point: Point, here: Point) -> float:
        """What a step from `here` must lower. It leaves out constants, which would only cost digits."""

    @abstractmethod
    def objective(self, point: Point) -> float:
        """The whole objective, entropy included."""

    def value(self, point: Point) -> float:
        """The discrepancy to report."""
        return self.objective(point)

    def scale(self, point: Point) -> float:
        """The factor that turns the point's plan into the problem's."""
        return 1.0

    def accuracy(self, tolerance: float) -> float:
        """How well the marginals must be settled for the energy to be good to `tolerance`."""
        return tolerance


class HardLandscape(Landscape):
    """distortion + linear + penalty + eps KL(plan | p x q), over a polytope."""

    def __init__(self, problem: Problem, backend: Backend) -> None:
        super().__init__(problem, backend)
        p, q, plans, self._eps = problem.x.weights, problem.y.weights, problem.polytope, problem.objective.eps
        self._any_mass = Sinkhorn(backend, p, q, plans, self._eps)
        self._all_mass = Sinkhorn(backend, p, q, replace(plans, mass=plans.largest_mass), self._eps)
        # A row and a column that both have room share p q exp(-cost / eps), which below this cost overfills them.
        self._filling_cost = self._eps * (np.log(p.min()) + np.log(q.min()) - np.log(plans.largest_mass))

    def linearised(self, here: Point) -> tuple[Sinkhorn, Matrix]:
        reward = 4 * self._problem.objective.mass_penalty * here.mass
        # Left free, the mass would fall short by Sinkhorn's tolerance, and a large lam would magnify that.
        if self._problem.polytope.mass is not None or float(here.gradient.max()) - reward < self._filling_cost:
            return self._all_mass, here.gradient
        return self._any_mass, here.gradient - reward

    def energy(self, point: Point, here: Point) -> float:
        entropy = self._eps * (point.divergence - point.mass)
        return point.distortion + point.linear + self._problem.avoidable_penalty(point.mass) + entropy

    def objective(self, point: Point) -> float:
        reference = self._problem.x.mass * self._problem.y.mass
        return self.value(point) + self._eps * (point.divergence - point.mass + reference)

    def value(self, point: Point) -> float:
        return point.distortion + point.linear + self._problem.penalty(point.mass)


class SoftLandscape(Landscape):
    """UGW, over shapes P of mass 1, which stay finite in any unit of length.

    With E = distortion(P) + 2 rho KL(P's marginals | weights) + 2 eps KL(P | p x q) and s = 2 rho + eps, the
    plan m P costs m^2 (E + 2 s log m - s) + m linear(P) more than the empty plan. The best m has a closed form.
    """

    def __init__(self, problem: Problem, backend: Backend, rho: float) -> None:
        super().__init__(problem, backend)
        x, y, eps = problem.x, problem.y, problem.objective.eps
        self._rho, self._eps, self._s = rho, eps, 2 * rho + eps
        self._empty_over_s = (rho * (x.mass**2 + y.mass**2) + eps * (x.mass * y.mass) ** 2) / self._s
        self._sinkhorn = Sinkhorn(backend, x.weights, y.weights, SoftMarginals(2 * rho), 2 * eps)

    def linearised(self, here: Point) -> tuple[Sinkhorn, Matrix]:
        if self._linear is None:
            return self._sinkhorn, here.gradient
        return self._sinkhorn, here.gradient + (self._linear_weight(here) - 1) * self._linear

    def energy(self, point: Point, here: Point) -> float:
        return self._shape_energy(point) + (point.linear and point.linear * self._linear_weight(here))

    def objective(self, point: Point) -> float:
        log_mass, shift = self._best_mass(point)
        empty = self._s * self._empty_over_s
        if shift <= -0.5:
            return empty
        # Written with expm1 so that a large rho does not cancel the distortion away.
        value = -empty * math.expm1(2 * log_mass + math.log1p(2 * shift) - math.log(self._empty_over_s))
        return value if point.linear < 0 else max(value, 0.0)

    def scale(self, point: Point) -> float:
        log_mass, shift = self._best_mass(point)
        return math.exp(log_mass) if shift > -0.5 else 0.0

    def accuracy(self, tolerance: float) -> float:
        # An error e in a marginal costs rho e^2, which at a large rho would hide what a step gains.
        return min(tolerance, max(math.sqrt(tolerance * self._eps / self._rho), 1e-10))

    def _shape_energy(self, point: Point) -> float:
        sides = (point.plan.sum(1), self._log_p), (point.plan.sum(0), self._log_q)
        straying = sum(self._negentropy(marginal) - float(marginal @ logs) for marginal, logs in sides)
        return point.distortion + 2 * self._rho * straying + 2 * self._eps * point.divergence

    def _linear_weight(self, point: Point) -> float:
        """Beside terms that grow with m^2, the linear one weighs 1 / m."""
        return 1 / max(math.exp(self._best_mass(point)[0]), _LEAST_MASS)

    def _best_mass(self, point: Point) -> tuple[float, float]:
        """log m, and the part w of it that is due to the linear term. At w = -1/2 the empty plan is as good.

        The slope in m vanishes where w exp(w) = -linear / (4 s m0), and m0 = exp(-E / 2s) is the mass at w = 0.
        """
        log_plain = -self._shape_energy(point) / (2 * self._s)
        if point.linear == 0:
            return log_plain, 0.0
        from scipy.special import lambertw, wrightomega

        log_pull = math.log(abs(point.linear)) - math.log(4 * self._s) - log_plain
        if point.linear < 0:
            shift = float(wrightomega(log_pull))  # Lambert's function of exp(log_pull), which may overflow
            return (log_pull + log_plain - math.log(shift) if shift > 1 else log_plain + shift), shift
        shift = max(float(lambertw(-math.exp(min(log_pull, -1.1))).real), -0.5)
        return log_plain + shift, shift
