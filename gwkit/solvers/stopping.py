"""When a solver loop ends."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Stopping:
    """Stop once the gain still in sight is below `tolerance` times the distortion, or at the limit."""

    tolerance: float = 1e-6
    max_iterations: int = 1000

    def no_later_than(self, other: "Stopping") -> "Stopping":
        return Stopping(max(self.tolerance, other.tolerance), min(self.max_iterations, other.max_iterations))
