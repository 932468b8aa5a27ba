"""Bai, Diaz Martin, Kothapalli, Du, Liu and Kolouri, "Partial Gromov-Wasserstein Metric", 2025."""

from collections.abc import Mapping
from typing import Any

from gwkit import Space
from gwkit.interfaces import Discrepancy, Hints, Objective, Parameter, Polytope
from gwkit_plugins.discrepancies.shared import EPS, cost_unit


class PartialGromovWasserstein(Discrepancy):
    """Partial GW: mass may stay unmatched, at a price.

    Minimises distortion + lam (|p|^2 + |q|^2 - 2 |plan|^2) over plans with marginals at most p and q.

    Algorithm 2 solves GW between the spaces with a point at infinity added to each. That gradient is
    Algorithm 1's bordered with zeros, so the two differ only in whether the linear step is first reduced.
    """

    parameters = (
        Parameter("lam", "price of unmatched mass, in units of the loss; default: the mean squared cost", at_least=0),
        Parameter(
            "algorithm",
            "1 drops hopeless rows and columns in each step, 2 does not",
            default=1,
            choices=(1, 2),
        ),
        EPS,
    )

    def objective(self, x: Space, y: Space, settings: Mapping[str, Any]) -> Objective:
        lam = cost_unit(x, y) if settings["lam"] is None else settings["lam"]
        plans = Polytope(x.weights, y.weights, reduce=settings["algorithm"] == 1)
        return Objective(plans, mass_penalty=lam, eps=settings["eps"])

    def suggest(self, hints: Hints) -> dict[str, Any]:
        return {"lam": hints.tolerated_loss / 2}  # a pair stays while its mean loss is below 2 lam
