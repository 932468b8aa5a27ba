"""What is minimised, in terms that name neither a discrepancy nor a backend."""

from dataclasses import dataclass, replace

import numpy as np

from gwkit.errors import OptionError
from gwkit.numerics.arrays import Floats
from gwkit.problems.losses import SQUARE, Loss
from gwkit.problems.plans import Plan, inner
from gwkit.space import Space

MASS_ROUNDING = 1e-9
"""Masses that agree to this share are the same mass."""


@dataclass(frozen=True, eq=False)
class Polytope:
    """The plans whose row and column sums stay within the caps.

    Attributes:
        mass: the total that every plan moves, or None if that is free. Caps that add up to it are met exactly.
        reduce: lets the linear step skip the rows and columns that have no negative cost, if the mass is free.
    """

    row_caps: Floats
    column_caps: Floats
    mass: float | None = None
    reduce: bool = True

    @property
    def largest_mass(self) -> float:
        return float(min(self.row_caps.sum(), self.column_caps.sum())) if self.mass is None else self.mass

    def spare(self, caps: Floats) -> float:
        """How much of `caps` a plan can leave unused."""
        total = float(caps.sum())
        unused = total - (self.mass or 0.0)
        return unused if unused > MASS_ROUNDING * total else 0.0

    def tightened(self) -> "Polytope":
        """The same plans, with no cap above the mass that can move. Beside larger caps it would be lost to rounding."""
        most = self.largest_mass
        return replace(self, row_caps=np.minimum(self.row_caps, most), column_caps=np.minimum(self.column_caps, most))


@dataclass(frozen=True)
class SoftMarginals:
    """Any plan, at the price rho * KL(marginal x marginal | weights x weights) on each side."""

    rho: float


@dataclass(frozen=True)
class Objective:
    """What a discrepancy adds to the distortion sum(loss(Cx[i, k], Cy[j, l]) plan[i, j] plan[k, l]).

    Attributes:
        plans: the feasible set.
        mass_penalty: lam in the term lam * (|p|^2 + |q|^2 - 2 |plan|^2). For a Polytope only.
        eps: weight of the entropy. At 0 the Frank-Wolfe loop runs; above 0, which SoftMarginals need, Sinkhorn's.
    """

    plans: Polytope | SoftMarginals
    mass_penalty: float = 0.0
    eps: float = 0.0

    def __post_init__(self) -> None:
        if isinstance(self.plans, SoftMarginals) and (self.eps <= 0 or self.mass_penalty):
            raise OptionError("an objective with soft marginals needs eps above 0 and no mass_penalty")

    @property
    def prices(self) -> dict[str, float]:
        """Those of lam, rho and eps that are above 0."""
        rho = self.plans.rho if isinstance(self.plans, SoftMarginals) else 0.0
        return {name: price for name, price in (("lam", self.mass_penalty), ("rho", rho), ("eps", self.eps)) if price}


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise the distortion between x and y, plus sum(linear * plan), plus the objective's own terms."""

    x: Space
    y: Space
    objective: Objective
    loss: Loss = SQUARE
    linear: Floats | None = None

    @property
    def polytope(self) -> Polytope:
        assert isinstance(self.objective.plans, Polytope)
        return self.objective.plans

    @property
    def has_frank_wolfe_form(self) -> bool:
        return isinstance(self.objective.plans, Polytope) and not self.objective.eps

    @property
    def symmetric(self) -> bool:
        return self.x.symmetric and self.y.symmetric

    @property
    def loss_bound(self) -> float:
        return self.loss.bound(max(self.x.cost_bound, self.y.cost_bound))

    @property
    def gradient_bound(self) -> float:
        """A positive number that no entry of the gradient of the distortion and linear term exceeds."""
        linear = 0.0 if self.linear is None else float(abs(self.linear).max())
        return 2 * self.loss_bound * self.polytope.largest_mass + linear or 1.0

    def linear_cost(self, plan: Plan) -> float:
        return 0.0 if self.linear is None else inner(self.linear, plan)

    def penalty(self, mass: float) -> float:
        """The price of leaving mass unmoved."""
        lighter, heavier = sorted((self.x.mass, self.y.mass))
        return self.objective.mass_penalty * _squares_apart(heavier, lighter) + self.avoidable_penalty(mass)

    def avoidable_penalty(self, mass: float) -> float:
        """The part of the penalty that moving all of the lighter space would save."""
        return 2 * self.objective.mass_penalty * _squares_apart(min(self.x.mass, self.y.mass), mass)


def _squares_apart(total: float, mass: float) -> float:
    """total^2 - mass^2. Rounding is not counted, since a large lam would magnify it."""
    return total**2 - mass**2 if abs(total - mass) > MASS_ROUNDING * total else 0.0
