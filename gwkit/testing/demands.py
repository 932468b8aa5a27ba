"""Assertions that name what failed. They raise explicitly, since `python -O` drops `assert`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gwkit.numerics.arrays import Floats
from gwkit.problems.problem import Polytope


@contextmanager
def checking(subject: str) -> Iterator[None]:
    """Puts the subject before the message of any failure, and counts a crash as one."""
    try:
        yield
    except AssertionError as error:
        raise AssertionError(f"{subject}: {error}").with_traceback(error.__traceback__) from error.__cause__
    except Exception as error:
        raise AssertionError(f"{subject}: raised {type(error).__name__}: {error}") from error


def require(holds: Any, fault: str) -> None:
    if not holds:
        raise AssertionError(fault)


def require_close(found: Any, expected: Any, what: str, rtol: float, scale: float = 0.0) -> None:
    """Errors count against the largest entry, or against `scale` where terms of that size cancel."""
    require(np.shape(found) == np.shape(expected), f"{what} has shape {np.shape(found)}, not {np.shape(expected)}")
    error, allowed = np.abs(found - expected).max(), rtol * max(np.abs(expected).max(), scale)
    require(error <= allowed, f"{what} is off by {error:.3g}, where {allowed:.3g} is allowed")


def require_feasible(plan: Floats, polytope: Polytope, rtol: float) -> None:
    shape, slack = (len(polytope.row_caps), len(polytope.column_caps)), rtol * polytope.largest_mass
    require(plan.shape == shape, f"feasibility: the plan has shape {plan.shape}, not {shape}")
    require(plan.min() >= -slack, "feasibility: the plan has a negative or NaN entry")
    for side, excess in ("row", plan.sum(1) - polytope.row_caps), ("column", plan.sum(0) - polytope.column_caps):
        require(excess.max() <= slack, f"feasibility: {side} {excess.argmax()} exceeds its cap by {excess.max():.3g}")
    if polytope.mass is not None:
        require_close(plan.sum(), polytope.mass, "feasibility: the mass moved", rtol)
