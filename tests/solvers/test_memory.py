"""A problem too large for memory is refused before it starts, with a size that fits."""

import re
import tracemalloc

import numpy as np
import pytest

from gwkit import Space, solve, threads
from gwkit.errors import TooLargeError
from gwkit.runtime import memory
from tests.solvers.reference import BACKENDS, METHODS


def cloud(count, power, seed=0):
    return Space.from_points(np.random.default_rng(seed).random((count, 3)), power=power)


def leave_free(monkeypatch, free):
    monkeypatch.setattr(memory, "available_bytes", lambda: free)
    monkeypatch.setattr(memory, "_ALWAYS_FITS", 0)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    ("method", "power", "init"),
    [*((method, 1, "product") for method in METHODS), ("ugw", 1, "auto"), ("ugw", 2, "auto")],
)
def test_a_huge_problem_is_refused_before_any_pass_over_its_costs(monkeypatch, method, power, init, backend):
    leave_free(monkeypatch, 10**9)
    x = cloud(200_000, power)
    monkeypatch.setattr(x, "cost_rows", lambda rows: pytest.fail("the costs were computed"))
    with pytest.raises(TooLargeError, match=r"^.* 200,000 points needs .* GB .* use at most [\d,]+ points$"):
        solve(x, x, method, init=init, backend=backend)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    ("power", "options"),
    [(1, {}), (2, {"init": "flb-pot"}), (2, {"init": "flb-uot"}), (2, {"init": "pot"}), (1, {"method": "ugw"})],
    ids=str,
)
def test_the_size_offered_does_fit(monkeypatch, power, options, backend):
    def run(count):
        with threads.limited(1):
            solve(cloud(count, power), cloud(count, power, 1), backend=backend, max_iterations=2, **options)

    free = 8 * 10**6
    for_samples = 0 if options else 8 * 10**6  # the default start's search, at any size
    run(10)  # imports and compilation are not part of the measure
    leave_free(monkeypatch, free)
    with pytest.raises(TooLargeError) as raised:
        run(1500)
    tracemalloc.start()
    try:
        run(int(re.search(r"at most (\d+) points", str(raised.value))[1]))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert free / 10 < peak < free + for_samples


def test_low_rank_costs_need_no_matrix_from_the_product_start(monkeypatch):
    leave_free(monkeypatch, 10**6)
    result = solve(cloud(500, 2), cloud(500, 2, 1), "gw", init="product", max_iterations=2)
    assert result.mass == pytest.approx(1)


def test_a_cost_matrix_that_would_not_fit_is_refused(monkeypatch):
    leave_free(monkeypatch, 8 * 10**6)
    with pytest.raises(TooLargeError, match="use at most 950 points"):
        _ = cloud(2000, 1).cost
