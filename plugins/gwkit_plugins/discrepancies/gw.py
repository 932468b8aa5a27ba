"""Memoli, "Gromov-Wasserstein distances and the metric approach to object matching", 2011."""

from collections.abc import Mapping
from typing import Any

from gwkit import InputError, Space
from gwkit.interfaces import Discrepancy, Objective, Polytope
from gwkit_plugins.discrepancies.shared import EPS, MASS_SLACK


class GromovWasserstein(Discrepancy):
    """Gromov-Wasserstein: all mass is matched."""

    parameters = (EPS,)
    balanced = True

    def objective(self, x: Space, y: Space, settings: Mapping[str, Any]) -> Objective:
        if abs(x.mass - y.mass) > MASS_SLACK * x.mass:
            raise InputError(
                f"gw needs equal total weights, and these are {x.mass:.7g} and {y.mass:.7g}; "
                "normalise them, or use pgw, mpgw or ugw"
            )
        return Objective(Polytope(x.weights, y.weights * (x.mass / y.mass), x.mass), eps=settings["eps"])
