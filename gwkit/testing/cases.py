"""The inputs that plugins are tried on. Sizes are odd and unequal, to expose slips at edges and in transposes."""

from collections.abc import Iterator

import numpy as np

from gwkit.numerics.arrays import Floats
from gwkit.problems.losses import Loss
from gwkit.problems.problem import Objective, Polytope, Problem
from gwkit.space import Space


def cloud(count: int, mass: float = 1.0, power: float = 1) -> Space:
    random = np.random.default_rng(count)
    weights = random.uniform(0.5, 1.5, count)
    return Space.from_points(random.random((count, 3)), weights * (mass / weights.sum()), power)


def network(count: int, mass: float = 1.0) -> Space:
    """Costs that differ with the direction."""
    return Space(np.random.default_rng(count).uniform(0.1, 1, (count, count)), cloud(count, mass).weights)


def polytopes() -> dict[str, Polytope]:
    p, q, heavy = cloud(7).weights, cloud(5).weights, cloud(11, 1.6).weights
    return {
        "balanced": Polytope(p, q, 1.0),
        "partial, fixed mass": Polytope(p, heavy, 0.6),
        "partial, free mass": Polytope(heavy, q),
        "partial, free mass, unreduced": Polytope(p, heavy, reduce=False),
        "loose columns": Polytope(p, np.ones(5), 1.0),
        "degenerate, equal weights": Polytope(np.full(9, 1 / 9), np.full(9, 1 / 9), 1.0),
        "degenerate, empty caps": Polytope(np.insert(p, 2, [0, 0]), np.insert(q, 0, [0, 0]), 1.0),
        "one row": Polytope(np.array([0.7]), q, 0.7),
        "heavy": Polytope(1e3 * cloud(19).weights, 1e3 * cloud(35).weights, 1e3),
    }


def costs(polytope: Polytope) -> Iterator[tuple[str, Floats]]:
    """A run of costs for one linear step, so that all but the first meet whatever it has kept."""
    random, shape = np.random.default_rng(0), (len(polytope.row_caps), len(polytope.column_caps))
    first = random.normal(size=shape)
    yield "first cost", first
    yield "warm, nearby cost", first + 0.2 * random.normal(size=shape)
    yield "warm, positive cost", random.uniform(1, 2, shape)
    yield "warm, negative cost", -random.uniform(1, 2, shape)
    yield "warm, tied costs", random.integers(-1, 2, shape).astype(np.float64)
    yield "warm, zero cost", np.zeros(shape)
    yield "warm, tiny cost", 1e-9 * random.normal(size=shape)


def problems() -> dict[str, Problem]:
    x, y, heavy = cloud(7), cloud(5), cloud(5, 1.3)
    features = np.random.default_rng(1).random((7, 5))
    return {
        "square loss": balanced(Space(x.cost, x.weights), Space(y.cost, y.weights)),
        "square loss, low rank": balanced(cloud(35, power=2), cloud(19, power=2)),
        "KL loss": balanced(x, y, Loss(None)),
        "|a - b| loss": balanced(x, y, Loss(1.0)),
        "|a - b|^2.5 loss": balanced(cloud(9), cloud(17), Loss(2.5)),
        "asymmetric": balanced(network(7), network(5)),
        "asymmetric, |a - b|^3 loss": balanced(x, network(5), Loss(3.0)),
        "fused": balanced(x, y, linear=features),
        "fixed mass": Problem(x, heavy, Objective(Polytope(x.weights, heavy.weights, 0.6))),
        "free mass": Problem(x, heavy, Objective(Polytope(x.weights, heavy.weights), mass_penalty=0.1)),
    }


def balanced(x: Space, y: Space, loss: Loss = Problem.loss, linear: Floats | None = None) -> Problem:
    return Problem(x, y, Objective(Polytope(x.weights, y.weights, 1.0)), loss, linear)
