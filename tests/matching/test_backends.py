"""Every descent of a match takes its gradient and its linear step from the backend that was asked for."""

from collections import Counter

import numpy as np
import pytest

import gwkit
from assets.damage import partial_scan
from gwkit.interfaces.defaults import BlendingWalker
from gwkit.matching import descent
from gwkit.solvers import support
from gwkit_plugins.backends.numba import NumbaBackend
from tests.matching.measures import biped, errors, match
from tests.plugins.local import keep_plugins_local

PAIRS = {
    "bent": lambda: (biped("waving"), biped("striding")),
    "rigid": lambda: [partial_scan(biped(), direction=view, points=4000) for view in ((1, 0, 0.6), (0.6, 0.2, 1))],
}


@pytest.mark.parametrize("kind", PAIRS)
def test_the_backend_serves_each_descent(kind, monkeypatch):
    calls = Counter()

    def counted(name, function):
        def wrapper(*arguments):
            calls[name] += 1
            return function(*arguments)

        return wrapper

    class Counting(NumbaBackend):
        walker = counted("dense gradients", NumbaBackend.walker)
        pair_transport = counted("linear steps on pairs", NumbaBackend.pair_transport)

        def agreement_gradient(self, agreements, cap):
            calls["gradients on pairs"] += 1
            return counted("products", super().agreement_gradient(agreements, cap))

        def local_gradient(self, agreements, cap):
            calls["gradients on pairs"] += 1
            return counted("products", super().local_gradient(agreements, cap))

    keep_plugins_local(monkeypatch)
    gwkit.register("counting", Counting)
    monkeypatch.setattr(descent, "descend", counted("dense descents", descent.descend))
    monkeypatch.setattr(support.SupportProblem, "descend", counted("on pairs", support.SupportProblem.descend))
    result = match(*PAIRS[kind](), backend="counting")
    assert calls["dense gradients"] == calls["dense descents"] > 0
    assert calls["products"] >= calls["gradients on pairs"] == calls["linear steps on pairs"] == calls["on pairs"] > 0
    np.testing.assert_array_equal(result.target_index, match(*PAIRS[kind]()).target_index)


def test_spoiled_arithmetic_spoils_or_doubts_a_match_that_bends(monkeypatch):
    rng = np.random.default_rng(0)

    class Shuffling(NumbaBackend):
        """Gives each pair the gradient of another."""

        def walker(self, problem, start, transport):
            proper, order = self.gradient(problem), rng.permutation(len(problem.y))
            return BlendingWalker(lambda plan: np.array(proper(plan))[:, order], transport, start)

        def local_gradient(self, agreements, cap):
            proper = super().local_gradient(agreements, cap)
            return lambda masses: rng.permutation(proper(masses))

    keep_plugins_local(monkeypatch)
    gwkit.register("shuffling", Shuffling)
    shapes = PAIRS["bent"]()
    proper, spoiled = (match(*shapes, backend=each) for each in ("numba", "shuffling"))
    usual, error = (np.nanmean(errors(each, *shapes)) for each in (proper, spoiled))
    assert not proper.doubts and (spoiled.doubts or error > 2 * usual)
