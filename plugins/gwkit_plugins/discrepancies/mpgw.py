"""Chapel, Alaya and Gasso, "Partial optimal transport with applications on positive-unlabeled learning", 2020."""

from collections.abc import Mapping
from typing import Any

from gwkit import Space
from gwkit.errors import OptionError
from gwkit.interfaces import Discrepancy, Hints, Objective, Parameter, Polytope
from gwkit_plugins.discrepancies.shared import EPS, MASS_SLACK


class MassConstrainedGromovWasserstein(Discrepancy):
    """Mass-constrained partial GW: a given mass is matched."""

    parameters = (Parameter("mass", "the mass to match; default: all of the lighter space", above=0), EPS)

    def objective(self, x: Space, y: Space, settings: Mapping[str, Any]) -> Objective:
        most = min(x.mass, y.mass)
        mass = settings["mass"] or most
        if mass > most * (1 + MASS_SLACK):
            raise OptionError(f"mass {mass:.7g} is more than the lighter space holds; give at most {most:.7g}")
        return Objective(Polytope(x.weights, y.weights, min(mass, most)), eps=settings["eps"])

    def suggest(self, hints: Hints) -> dict[str, Any]:
        return {"mass": hints.shared_mass}
