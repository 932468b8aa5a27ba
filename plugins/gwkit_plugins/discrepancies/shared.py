"""What the built-in discrepancies share."""

from gwkit import Space
from gwkit.interfaces import Parameter

EPS = Parameter("eps", "weight of the entropy; 0 solves exactly", default=0.0, at_least=0)

# Wide enough for weights that were normalised in float32.
MASS_SLACK = 1e-6


def cost_unit(x: Space, y: Space) -> float:
    """A typical squared cost, from which defaults follow in any unit of length."""
    return (x.mean_square_cost + y.mean_square_cost) / 2 or 1.0
