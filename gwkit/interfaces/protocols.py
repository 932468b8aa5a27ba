"""The pieces that a backend hands to the solver loops. Each lives for one solve and may keep state."""

from typing import Any, Protocol, TypeAlias

from scipy.sparse import csr_array

from gwkit.numerics.arrays import Floats
from gwkit.problems.plans import Plan

Matrix: TypeAlias = Any
"""An array of the backend's array library, in whatever memory the backend works in."""


class Gradient(Protocol):
    def __call__(self, plan: Plan | Matrix, /) -> Matrix:
        """A new (n, m) matrix: the gradient at `plan` of the distortion plus the linear term."""


class Transport(Protocol):
    def __call__(self, cost: Matrix, /) -> csr_array:
        """A vertex of the polytope with the least sum(cost * vertex)."""


class PairGradient(Protocol):
    def __call__(self, masses: Floats, /) -> Floats:
        """For each pair of a support, the gradient of the distortion at the plan with these masses on the pairs."""


class Agreements(Protocol):
    def times(self, masses: Floats, /) -> Floats:
        """The product of a symmetric (k, k) matrix of agreements, which is not listed, with a mass for each pair."""


class PairTransport(Protocol):
    def __call__(self, cost: Floats, /) -> Floats:
        """The masses on a support's pairs that lie in the polytope and have the least sum(cost * masses)."""


class Sweep(Protocol):
    def __call__(self, potentials: Matrix, /) -> Matrix:
        """For each row i, log(sum over j of exp(logits[i, j] + potentials[j]))."""


class Walker(Protocol):
    """Holds the gradient G at the current plan while Frank-Wolfe walks. Only vertices and numbers leave it."""

    def best_vertex(self, shift: float) -> csr_array:
        """A vertex with the least sum((G + shift) * vertex)."""

    def slope(self, plan: Plan) -> float:
        """sum(G * plan)."""

    def aim(self, vertex: csr_array) -> float:
        """Compute the gradient H at `vertex`, and return sum(H * vertex)."""

    def advance(self, step: float) -> None:
        """Move that share of the way to the vertex aimed at: G becomes (1 - step) G + step H."""
