"""A log-domain Sinkhorn sweep at the price of a matrix-vector product."""

import numpy as np

from gwkit.interfaces import Floats

# Every row of the kernel peaks at 1 and is multiplied by at least exp(-_DRIFT), so entries raised to
# exp(_FLOOR) stay below rounding, and no product is a slow denormal number.
_DRIFT = 250.0
_FLOOR = -300.0


class AbsorbingSweep:
    """Exponentiates the matrix once, around some potentials, and again only when they have drifted far."""

    def __init__(self, logits: Floats) -> None:
        self._logits = logits
        self._absorbed: Floats | None = None

    def __call__(self, potentials: Floats) -> Floats:
        if self._absorbed is None or np.ptp(potentials - self._absorbed) > _DRIFT:
            self._absorbed, self._kernel = potentials, self._logits + potentials
            self._peaks = self._kernel.max(1)
            self._kernel -= self._peaks[:, None]
            np.exp(np.maximum(self._kernel, _FLOOR, out=self._kernel), out=self._kernel)
        drift = potentials - self._absorbed
        highest = drift.max()
        return np.log(self._kernel @ np.exp(drift - highest)) + (self._peaks + highest)
