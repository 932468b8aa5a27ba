"""Semi-relaxed Gromov-Wasserstein, as in POT's `semirelaxed_gromov_wasserstein`, with an optional cap."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gwkit import Space
from gwkit.interfaces import Discrepancy, Hints, Objective, Parameter, Polytope


class SemiRelaxedGromovWasserstein(Discrepancy):
    """Semi-relaxed GW: all of the source is matched, and the target takes what comes.

    Minimises the distortion over the plans whose row sums are the source's weights.
    """

    parameters = (
        Parameter("crowding", "how many times its weight a target point may take; default: no limit", at_least=1),
    )

    def objective(self, x: Space, y: Space, settings: Mapping[str, Any]) -> Objective:
        caps = np.full(len(y), x.mass)  # no column can get more, so these never bind
        if settings["crowding"] is not None:
            # A lighter target is scaled up, or the source might not fit.
            caps = np.minimum(caps, settings["crowding"] * y.weights * max(1.0, x.mass / y.mass))
        return Objective(Polytope(x.weights, caps, mass=x.mass))

    def suggest(self, hints: Hints) -> dict[str, Any]:
        return {"crowding": 1.5}  # with no limit, two legs may both land on one
