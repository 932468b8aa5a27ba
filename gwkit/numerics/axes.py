"""Fewer coordinates for points that have many."""

from collections.abc import Callable

import numpy as np

from gwkit.numerics.arrays import Floats

_LARGEST_EIGENPROBLEM = 2000  # points or coordinates, which take about a second


def on_principal_axes(points: Floats, count: int) -> Callable[[Floats], Floats]:
    """The projection onto the `count` longest principal axes of the points; none if they have no more coordinates."""
    if points.shape[1] <= count:
        return lambda rows: rows
    centre = points.mean(0)
    step = 1 if min(points.shape) <= _LARGEST_EIGENPROBLEM else 1 + len(points) // _LARGEST_EIGENPROBLEM
    some = points[::step] - centre
    wide = some.shape[1] > len(some)  # the smaller of the two products has the same eigenvalues
    axes = np.linalg.eigh(some @ some.T if wide else some.T @ some)[1][:, ::-1][:, :count]
    axes = np.linalg.qr(some.T @ axes)[0] if wide else axes
    return lambda rows: (rows - centre) @ axes
