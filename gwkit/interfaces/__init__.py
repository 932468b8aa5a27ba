"""Everything a plugin needs. Import these names from here; the modules behind them may move."""

from gwkit.interfaces.backend import Backend
from gwkit.interfaces.defaults import dense_gradient
from gwkit.interfaces.discrepancy import Discrepancy, Hints
from gwkit.interfaces.plugin import INTERFACE_VERSION, Parameter, Plugin
from gwkit.interfaces.protocols import (
    Agreements,
    Gradient,
    Matrix,
    PairGradient,
    PairTransport,
    Sweep,
    Transport,
    Walker,
)
from gwkit.interfaces.solver import Solver
from gwkit.numerics.arrays import Floats, Indices, Mask
from gwkit.problems.losses import KL_FLOOR, SQUARE, Loss, Split
from gwkit.problems.plans import Plan, ProductPlan, entries, inner, sparse
from gwkit.problems.problem import MASS_ROUNDING, Objective, Polytope, Problem, SoftMarginals
from gwkit.runtime.memory import require_memory

__all__ = [
    "INTERFACE_VERSION",
    "KL_FLOOR",
    "MASS_ROUNDING",
    "SQUARE",
    "Agreements",
    "Backend",
    "Discrepancy",
    "Floats",
    "Gradient",
    "Hints",
    "Indices",
    "Loss",
    "Mask",
    "Matrix",
    "Objective",
    "PairGradient",
    "PairTransport",
    "Parameter",
    "Plan",
    "Plugin",
    "Polytope",
    "Problem",
    "ProductPlan",
    "SoftMarginals",
    "Solver",
    "Split",
    "Sweep",
    "Transport",
    "Walker",
    "dense_gradient",
    "entries",
    "inner",
    "require_memory",
    "sparse",
]
