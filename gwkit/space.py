"""A metric measure space: what a discrepancy compares."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gwkit.errors import InputError
from gwkit.numerics.arrays import Floats, Indices, as_costs, as_floats, as_number, as_weights, require_finite
from gwkit.numerics.mds import leading_coordinates
from gwkit.runtime.memory import require_memory

# Products of two costs and two masses must stay inside float64.
LARGEST_COST = 1e100
MOST_BUILT = 4000  # points, up to which a matrix of 128 MB is built so that a value is exact
_MASS_RANGE = 1e100
_BLOCK = 128
_MOST_AVERAGED = 5000


class Space:
    """Points known only by their masses and the costs between them. Arrays are shared, not copied.

    Args:
        cost: (n, n) matrix C = d^q of distances to some power, used as given.
        weights: one non-negative mass for each point; 1 / n each by default.

    Attributes:
        vertices: for a space from `metric_space`, the file's number of each point; otherwise None.
    """

    points: Floats | None = None
    power: float | None = None
    vertices: Indices | None = None
    _cost: Floats | None = None

    def __init__(self, cost: ArrayLike, weights: ArrayLike | None = None) -> None:
        matrix = as_floats(cost, "cost")
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
            raise InputError(
                f"cost has shape {matrix.shape}; give a square matrix, or coordinates to Space.from_points"
            )
        self._cost = matrix = as_costs(matrix, "cost")
        self._finish(weights, len(matrix), float(matrix.max()))

    @classmethod
    def from_points(cls, points: ArrayLike, weights: ArrayLike | None = None, power: float = 1) -> "Space":
        """The space whose costs are Euclidean distances to the given power, computed only when needed.

        Returns:
            A `Space` that keeps the points.

        Examples:
            >>> gwkit.Space.from_points([[0, 0], [3, 4]], power=2).cost.round().tolist()
            [[0.0, 25.0], [25.0, 0.0]]
        """
        coordinates = as_floats(points, "points")
        if coordinates.ndim == 1:
            coordinates = coordinates[:, None]
        if coordinates.ndim != 2 or coordinates.size == 0:
            raise InputError(f"points have shape {coordinates.shape}; give one row for each point")
        require_finite(coordinates, "points")
        space = cls.__new__(cls)
        space.points, space.power = coordinates, as_number(power, "power", above=0)
        with np.errstate(over="ignore"):
            diameter = 2 * np.linalg.norm(coordinates - coordinates.mean(0), axis=1).max()
            space._finish(weights, len(coordinates), float(diameter**space.power))
        return space

    def _finish(self, weights: ArrayLike | None, count: int, cost_bound: float) -> None:
        if cost_bound > LARGEST_COST:
            raise InputError(f"costs reach {cost_bound:.3g}; use a unit that keeps them below {LARGEST_COST:g}")
        self.weights = np.full(count, 1 / count) if weights is None else as_weights(weights, count)
        with np.errstate(over="ignore"):
            self.mass = float(self.weights.sum())
        if not 1 / _MASS_RANGE <= self.mass <= _MASS_RANGE:
            raise InputError(f"weights add up to {self.mass:.3g}; use a unit of mass that brings the total nearer 1")
        self.cost_bound = cost_bound
        """No cost is larger than this."""

    @property
    def cost(self) -> Floats:
        """The (n, n) matrix of costs."""
        if self._cost is None:
            require_memory(8 * len(self) ** 2, len(self), "a cost matrix")
            self._cost = self._whole_matrix()
        return self._cost

    @property
    def has_matrix(self) -> bool:
        """Whether `cost` is in memory. Otherwise costs are computed as they are asked for."""
        return self._cost is not None

    @property
    def affords_matrix(self) -> bool:
        return self.has_matrix or len(self) <= MOST_BUILT

    def cost_rows(self, rows: Indices | slice) -> Floats:
        """Some rows of `cost`, without building the others."""
        if self._cost is not None:
            return self._cost[rows]
        return self.costs_between(rows, slice(None))

    def costs_between(self, rows: Indices | slice, columns: Indices | slice) -> Floats:
        """A block of `cost`, without building the rest."""
        if self._cost is not None:
            every = np.arange(len(self))
            return self._cost[np.ix_(every[rows], every[columns])]
        return self._computed(rows, columns)

    def _whole_matrix(self) -> Floats:
        return self._computed(slice(None), slice(None))

    def _computed(self, rows: Indices | slice, columns: Indices | slice) -> Floats:
        from scipy.spatial.distance import cdist

        assert self.points is not None and self.power is not None
        squares = cdist(self.points[rows], self.points[columns], "sqeuclidean")
        squares **= self.power / 2
        return squares

    @cached_property
    def factors(self) -> tuple[Floats, Floats] | None:
        """Thin matrices with cost = left @ right.T, if the costs are squared Euclidean distances."""
        if self.points is None or self.power != 2 or self.points.shape[1] > max(8, len(self) // 8):
            return None
        centred = self.points - self.points.mean(0)  # far from the origin the squares would cancel
        squares, ones = (centred**2).sum(1), np.ones(len(self))
        return np.column_stack([squares, ones, -2 * centred]), np.column_stack([ones, squares, centred])

    @cached_property
    def symmetric(self) -> bool:
        """Whether the cost from i to k is the cost from k to i, up to rounding."""
        if self.points is not None:
            return True
        if len(self) <= _BLOCK and (self.cost == self.cost.T).all():  # a third of the time of the test below
            return True
        bands = (slice(start, start + _BLOCK) for start in range(0, len(self), _BLOCK))
        gaps = (self.cost[band, : band.stop] - self.cost[: band.stop, band].T for band in bands)
        return all(np.abs(gap).max() <= 1e-13 * self.cost_bound for gap in gaps)

    @cached_property
    def eccentricity(self) -> Floats:
        """Each point's squared costs to the others, summed with their masses."""
        return self.squares_times(self.weights)

    def squares_times(self, masses: Floats) -> Floats:
        """`cost ** 2 @ masses`, without building the matrix."""
        if self.factors is not None:
            left, right = self.factors
            return np.maximum(((left @ (right.T * masses @ right)) * left).sum(1), 0)
        bands = (slice(start, start + _BLOCK) for start in range(0, len(self), _BLOCK))
        return np.concatenate([self.cost_rows(band) ** 2 @ masses for band in bands])

    @property
    def mean_square_cost(self) -> float:
        """The average squared cost between two points: the natural unit of lam, rho and eps.

        In a large cloud it comes from a fixed sample, since defaults are set before the size is checked.
        """
        if self.points is not None and len(self) > _MOST_AVERAGED:
            picks = np.random.default_rng(0).choice(len(self), _MOST_AVERAGED // 2, p=self.weights / self.mass)
            return self.take(picks, np.ones(len(picks))).mean_square_cost
        return float(self.eccentricity / self.mass @ self.weights) / self.mass

    @cached_property
    def axes(self) -> Floats:
        """(n, 3) coordinates along the directions in which the space is longest. For small spaces."""
        return leading_coordinates(self.cost ** (1 / self.power) if self.power else self.cost, 3)

    def take(self, indices: Indices, weights: Floats | None = None) -> "Space":
        """The space of some of the points, with their own masses unless others are given."""
        weights = self.weights[indices] if weights is None else weights
        if self.points is not None:
            return self.with_points(self.points[indices], weights)
        return Space(self.cost[np.ix_(indices, indices)], weights)

    def with_points(self, points: Floats, weights: Floats) -> "Space":
        """Other points, whose costs follow from their coordinates in the same way."""
        assert self.power is not None
        return Space.from_points(points, weights, self.power)

    def __len__(self) -> int:
        return len(self.weights)

    def __repr__(self) -> str:
        return f"Space({len(self)} points, mass {self.mass:g})"
