"""Everything a plugin needs. Import these names from here; the modules behind them may move."""

from gwkit.arrays import Floats
from gwkit.interfaces.backend import Backend
from gwkit.interfaces.discrepancy import Discrepancy, Hints
from gwkit.interfaces.plugin import INTERFACE_VERSION, Parameter, Plugin
from gwkit.interfaces.protocols import Gradient, Matrix, Sweep, Transport, Walker
from gwkit.plans import Plan, ProductPlan
from gwkit.problem import Objective, Polytope, Problem, SoftMarginals

__all__ = [
    "INTERFACE_VERSION",
    "Backend",
    "Discrepancy",
    "Floats",
    "Gradient",
    "Hints",
    "Matrix",
    "Objective",
    "Parameter",
    "Plan",
    "Plugin",
    "Polytope",
    "Problem",
    "ProductPlan",
    "SoftMarginals",
    "Sweep",
    "Transport",
    "Walker",
]
