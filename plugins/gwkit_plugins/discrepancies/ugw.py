"""Sejourne, Vialard and Peyre, "The unbalanced Gromov Wasserstein distance", 2021."""

from collections.abc import Mapping
from typing import Any

from gwkit import Space
from gwkit.interfaces import Discrepancy, Hints, Objective, Parameter, SoftMarginals
from gwkit_plugins.discrepancies.shared import cost_unit


class UnbalancedGromovWasserstein(Discrepancy):
    """Unbalanced GW: marginals may stray from the weights, at a Kullback-Leibler price."""

    parameters = (
        Parameter("rho", "price of straying, in units of the loss; default: the mean squared cost", above=0),
        Parameter("eps", "weight of the entropy; default: 1 % of the mean squared cost", above=0),
    )

    def objective(self, x: Space, y: Space, settings: Mapping[str, Any]) -> Objective:
        rho = settings["rho"] or cost_unit(x, y)
        return Objective(SoftMarginals(rho), eps=settings["eps"] or 0.01 * cost_unit(x, y))

    def suggest(self, hints: Hints) -> dict[str, Any]:
        return {"rho": hints.tolerated_loss, "eps": hints.blur}
