"""`check_backend`."""

from dataclasses import replace
from functools import partial

from gwkit import registry, threads
from gwkit.interfaces import Backend, Objective, Problem, SoftMarginals
from gwkit.solvers import starts
from gwkit.solvers.descent import descend
from gwkit.solvers.stopping import Stopping
from gwkit.testing import cases, steps
from gwkit.testing.demands import checking
from gwkit.testing.solutions import check_solution
from gwkit.testing.subjects import plugin_class


def check_backend(backend: str | type[Backend] | Backend, *, rtol: float = 1e-8) -> None:
    """Raise AssertionError, naming the piece and the case, unless the backend's arithmetic is right.

    Args:
        backend: a registered name, a class, or an instance that holds the settings to check.
        rtol: the error allowed, as a share of the size of the numbers involved. 1e-4 suits float32.

    Returns:
        Nothing, if every check passes.

    Examples:
        >>> from gwkit.testing import check_backend
        >>> check_backend("numba")
    """
    plugin = plugin_class(backend, registry.backends)
    with checking(plugin.__name__), threads.single_blas():
        engine = backend if isinstance(backend, Backend) else plugin()
        _check_pieces(engine, rtol)
        for name, problem in _whole_problems().items():
            with checking(f"solve ({name})"):
                engine.require_room(problem)
                effort = Stopping(1e-3, 2 if problem.objective.eps else 6)
                check_solution(
                    problem, partial(descend, problem, engine, starts.product(problem, engine), effort), rtol
                )


def _check_pieces(backend: Backend, rtol: float) -> None:
    """Simplest first, so that a fault is reported where it arises."""
    for name, polytope in cases.polytopes().items():
        with checking(f"linear step ({name})"):
            steps.check_transport(backend, polytope, rtol)
    checks = {
        "gradient": steps.check_gradient,
        "walker": steps.check_walker,
        "best_solution": steps.check_best_solution,
    }
    for piece, check in checks.items():
        for name, problem in cases.problems().items():
            with checking(f"{piece} ({name})"):
                check(backend, problem, rtol)
    for name, polytope in cases.polytopes().items():
        with checking(f"pair_transport ({name})"):
            steps.check_pair_transport(backend, polytope, rtol)
    for name, problem in cases.problems().items():
        with checking(f"pair_gradient ({name})"):
            steps.check_pair_gradient(backend, problem, rtol)
    for count in 1, 300:
        with checking(f"agreement_gradient ({count} pairs)"):
            steps.check_agreement_gradient(backend, count, rtol)
    for shape, spread in ((7, 5), 1.0), ((1, 3), 1.0), ((3, 259), 1.0), ((19, 35), 1000.0):
        with checking(f"sweep ({shape[0]} x {shape[1]}, logits of size {spread:g})"):
            steps.check_sweep(backend, shape, spread, rtol)


def _whole_problems() -> dict[str, Problem]:
    problems = cases.problems()
    plain = problems["square loss"]
    return {name: problems[name] for name in ("square loss", "asymmetric", "fused", "fixed mass", "free mass")} | {
        "entropic": replace(plain, objective=replace(plain.objective, eps=0.2)),
        "soft marginals": replace(plain, objective=Objective(SoftMarginals(1.0), eps=0.2)),
    }
