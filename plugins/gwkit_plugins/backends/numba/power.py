"""The tensor product of the loss |a - b|^p, which no matrix product gives: n m operations for each plan entry."""

from collections.abc import Callable

import numpy as np

from gwkit import threads
from gwkit.compiled import kernel
from gwkit.interfaces import Floats, Indices, Plan, entries, sparse

_OPERATIONS_PER_CALL = 2 * 10**7  # short enough for Ctrl-C to be heard


def power_product(exponent: float, x_cost: Floats, y_cost: Floats) -> Callable[[Plan], Floats]:
    x_cost, y_transposed = np.ascontiguousarray(x_cost), np.ascontiguousarray(y_cost.T)

    def product(plan: Plan) -> Floats:
        rows, columns, masses = entries(sparse(plan))
        columns, total = columns.astype(np.int64), np.zeros((len(x_cost), len(y_cost)))

        def fill(band: slice) -> None:
            _add_losses(x_cost[band], y_transposed, rows, columns, masses, exponent, total[band])

        threads.spread(fill, threads.bands(len(total), 1 + _OPERATIONS_PER_CALL // (1 + len(masses) * len(y_cost))))
        return total

    return product


@kernel
def _add_losses(
    x_rows: Floats,
    y_transposed: Floats,
    rows: Indices,
    columns: Indices,
    masses: Floats,
    exponent: float,
    total: Floats,
) -> None:
    whole = int(exponent)
    # Whole and half exponents are multiplied out, which vectorises; pow does not.
    halves = whole <= 4 and (exponent == whole or exponent == whole + 0.5)
    for i in range(len(x_rows)):
        line = total[i]
        for entry in range(len(masses)):
            a, bs, mass = x_rows[i, rows[entry]], y_transposed[columns[entry]], masses[entry]
            if halves:
                for j in range(len(line)):
                    gap = abs(a - bs[j])
                    loss = gap * (gap if whole > 1 else 1.0) * (gap if whole > 2 else 1.0) * (gap if whole > 3 else 1.0)
                    line[j] += mass * (loss * np.sqrt(gap) if exponent > whole else loss)
            else:
                for j in range(len(line)):
                    line[j] += mass * abs(a - bs[j]) ** exponent
