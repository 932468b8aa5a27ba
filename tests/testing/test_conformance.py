"""The built-in plugins conform, and each kind of fault is caught and named."""

import itertools
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from gwkit import Space
from gwkit.interfaces import Discrepancy, Objective, Parameter, Polytope, Problem
from gwkit.interfaces.defaults import BlendingWalker
from gwkit.problems.losses import SQUARE
from gwkit.testing import check_backend, check_discrepancy
from gwkit_plugins.backends.numba import NumbaBackend
from gwkit_plugins.backends.pot import PotBackend
from gwkit_plugins.discrepancies.gw import GromovWasserstein


@pytest.mark.parametrize("backend", ["numba", PotBackend()])
def test_the_built_in_backends_conform(backend):
    check_backend(backend)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [("gw", {}), ("gw", {"eps": 0.1}), ("pgw", {"lam": 0.05}), ("mpgw", {"mass": 0.5}), ("ugw", {})],
)
def test_the_built_in_discrepancies_conform(name, parameters):
    check_discrepancy(name, **parameters)


def test_the_suite_loads_neither_pytest_nor_pot():
    code = "import sys, gwkit.testing as t; t.check_discrepancy('gw'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "gwkit.testing" in loaded
    assert not {"pytest", "ot"} & set(loaded)


def spoilt(piece, spoil):
    """A backend whose `piece` answers spoil(right, argument) where the right one answers right(argument)."""

    def build(self, given):
        right = getattr(PotBackend, piece)(self, given)
        return lambda argument: spoil(right, argument)

    return type("Spoilt", (PotBackend,), {piece: build})


def misreading(**changes):
    """A backend whose gradient is that of another problem."""

    def gradient(self, problem):
        fields = vars(problem) | {name: change(getattr(problem, name)) for name, change in changes.items()}
        return PotBackend.gradient(self, Problem(**fields))

    return type("Misreading", (PotBackend,), {"gradient": gradient})


def scribbling(right, cost):
    vertex = right(cost)
    cost += 1
    return vertex


class Stale(PotBackend):
    def transport(self, polytope):
        right, answers = super().transport(polytope), []
        return lambda cost: answers.append(right(cost)) or answers[0]


class Greedy(PotBackend):
    def transport(self, polytope):
        return super().transport(Polytope(polytope.row_caps, polytope.column_caps, polytope.largest_mass))


class Overstepping(PotBackend):
    class Walker(BlendingWalker):
        def advance(self, step):
            super().advance(1)

    def walker(self, problem, start, transport):
        return self.Walker(self.gradient(problem), transport, start)


class Unshifted(PotBackend):
    def sweep(self, logits):
        return lambda potentials: np.log(np.exp(np.clip(logits + potentials, -700, 700)).sum(1))


class Boastful(NumbaBackend):
    def best_solution(self, *arguments):
        found = super().best_solution(*arguments)
        return found and replace(found, value=0.9 * found.value)


def jittered(right, cost, random=np.random.default_rng(0)):  # noqa: B008 (the state must outlive the call)
    return right(cost) * (1 - 1e-12 * random.random())


@pytest.mark.parametrize(
    ("backend", "message"),
    [
        (spoilt("transport", lambda right, cost: 1.01 * right(cost)), "linear step.*feasibility: row"),
        (spoilt("transport", lambda right, cost: 0.99 * right(cost)), "feasibility: the mass"),
        (spoilt("transport", lambda right, cost: csr_array(np.nan * cost)), "feasibility.*NaN"),
        (spoilt("transport", lambda right, cost: right(-cost)), "first cost: optimality"),
        (spoilt("transport", lambda right, cost: right(cost).toarray()), "not a scipy.sparse.csr_array"),
        (spoilt("transport", lambda right, cost: 1 / 0), "linear step.*raised ZeroDivisionError"),
        (spoilt("transport", scribbling), "overwrote the cost"),
        (spoilt("transport", jittered), "determinism"),
        (Stale, "warm.*optimality"),
        (Greedy, "free mass.*optimality"),
        (spoilt("gradient", lambda right, plan: right(plan) / 2), r"gradient \(square loss\)"),
        (misreading(loss=lambda _: SQUARE), r"gradient \(KL"),
        (misreading(x=lambda x: Space((x.cost + x.cost.T) / 2, x.weights)), r"gradient \(asymmetric"),
        (misreading(linear=lambda _: None), r"gradient \(fused"),
        (Overstepping, "walker.*advance"),
        (Unshifted, "sweep.*size 1000"),
        (Boastful, "best_solution.*value"),
        (GromovWasserstein, "must be a subclass of gwkit.interfaces.Backend"),
    ],
)
def test_a_broken_backend_fails(backend, message):
    with pytest.raises(AssertionError, match=message):
        check_backend(backend)


def test_single_precision_passes_only_with_a_looser_tolerance():
    single = spoilt("gradient", lambda right, plan: right(plan).astype(np.float32))
    check_backend(single, rtol=1e-4)
    with pytest.raises(AssertionError, match="gradient"):
        check_backend(single)


def stating(state, **members):
    return type("Stated", (Discrepancy,), {"objective": lambda self, x, y, settings: state(x, y), **members})


def half(x, y):
    return Objective(Polytope(x.weights, y.weights, 0.5))


def rescaling(x, y):
    x.weights *= 2
    return half(x, y)


def drifting(x, y, calls=itertools.count()):  # noqa: B008 (the state must outlive the call)
    return Objective(Polytope(x.weights, y.weights), mass_penalty=next(calls))


@pytest.mark.parametrize(
    ("discrepancy", "message"),
    [
        (stating(lambda x, y: Objective(Polytope(x.weights, y.weights, 2.0))), "feasibility: the row caps"),
        (stating(lambda x, y: Objective(Polytope(y.weights, x.weights))), "row_caps has shape"),
        (stating(lambda x, y: Objective(Polytope(x.weights, y.weights), -1.0)), "negative"),
        (stating(lambda x, y: Polytope(x.weights, y.weights)), "not an Objective"),
        (stating(lambda x, y: Objective(Polytope(x.weights, y.weights, x.mass))), "heavier source.*feasibility"),
        (stating(rescaling), "overwrote"),
        (stating(drifting), "determinism"),
        (stating(half, suggest=lambda self, hints: {"typo": 1}), "suggest.*no parameter 'typo'"),
        (stating(half, parameters=(Parameter("k", "", default=-1, above=0),)), "declaration.*k is -1"),
        (stating(half, interface_version=0), "interface version 0"),
    ],
)
def test_a_broken_discrepancy_fails(discrepancy, message):
    with pytest.raises(AssertionError, match=message):
        check_discrepancy(discrepancy)
