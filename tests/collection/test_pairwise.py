import itertools
import os

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import gwkit
from gwkit.collection.bounds import lower_bound
from gwkit.collection.comparing import Comparer
from gwkit.parallel import jobs
from gwkit.runtime import progress


def spaces(count, seed=0):
    rng = np.random.default_rng(seed)
    clouds = [rng.random((rng.integers(8, 14), 2)) * rng.uniform(0.5, 3) for _ in range(count)]
    return [gwkit.Space.from_points(points, np.full(len(points), 0.1)) for points in clouds]


@pytest.mark.parametrize(
    ("method", "options", "root"),
    [("pgw", {"lam": 2}, 2), ("pgw", {"lam": 2, "loss": 3}, 3), ("mpgw", {"mass": 0.5}, 2)],
)
def test_distances_are_roots_of_the_reference_backends_values(method, options, root):
    items = spaces(4)
    matrix = gwkit.pairwise(items, method, init="product", **options)
    assert np.array_equal(matrix, matrix.T) and not matrix.diagonal().any()
    for i, j in itertools.permutations(range(4), 2):
        pairs = (items[i], items[j]), (items[j], items[i])
        values = [gwkit.solve(*pair, method, init="product", backend="pot", **options).value for pair in pairs]
        assert any(matrix[i, j] ** root == pytest.approx(value, rel=1e-5) for value in values)


def test_order_and_threads_change_nothing():
    items, order = spaces(12), np.random.default_rng(1).permutation(12)
    shuffled = gwkit.pairwise([items[i] for i in order], threads=1)
    assert np.array_equal(shuffled, gwkit.pairwise(items)[np.ix_(order, order)])


@pytest.mark.filterwarnings("ignore:size explains")
def test_shapes_share_one_scale_one_mass_unit_and_one_lambda():
    cloud = np.random.default_rng(0).random((20, 3))
    matrix = gwkit.pairwise([cloud, 1.1 * cloud, cloud[:, ::-1] + 5])
    mean_square = 2 * (pdist(cloud) ** 2).sum() / 20**2
    assert matrix[0, 1] == pytest.approx(0.1 * mean_square**0.5 / (1.1 * pdist(cloud).max()), rel=1e-5)
    assert matrix[0, 2] < 1e-6


def test_processes_agree_with_threads(monkeypatch):
    items = spaces(5)
    expected = gwkit.pairwise(items, "ugw", init="product", eps=0.5, threads=1)
    used, real = [], jobs.in_processes
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)
    monkeypatch.setattr(jobs, "in_processes", lambda tasks: used.append(True) or real(tasks))
    monkeypatch.setattr(jobs, "_TRIAL_SECONDS", 0)
    monkeypatch.setattr(jobs, "_WORTH_PROCESSES", 0)
    assert gwkit.pairwise(items, "ugw", init="product", eps=0.5) == pytest.approx(expected)
    assert used


def first_report(items, **options):
    """How many pairs were known at the start of a run that is then interrupted."""
    seen = []

    def listen(stage, done, total):
        seen.append(done)
        if done > seen[0]:
            raise KeyboardInterrupt

    with progress.listening(listen), pytest.raises(KeyboardInterrupt):
        gwkit.pairwise(items, threads=1, **options)
    return seen[0]


@pytest.mark.parametrize("change", [{}, {"lam": 3}, {"init": "product"}, {"items": spaces(6, 1)}])
def test_only_the_same_job_resumes(tmp_path, change):
    job = {"items": spaces(6), "checkpoint": tmp_path / "state", "lam": 2}
    assert first_report(**job) == 0
    assert (first_report(**job | change) > 0) == (not change)


def test_another_file_is_not_taken_for_a_checkpoint(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(gwkit.InputError, match="not a checkpoint"):
        gwkit.pairwise(spaces(2), checkpoint=tmp_path / "notes")


@pytest.mark.parametrize("items", [[], 3, [*spaces(1), np.eye(3)], ["missing.ply", np.eye(3)]])
def test_bad_items_are_refused(items):
    with pytest.raises(gwkit.InputError):
        gwkit.pairwise(items)


MOST_MASS_MOVES = [("pgw", {}), ("pgw", {"lam": 5}), ("gw", {}), ("mpgw", {})]
CASES = [*MOST_MASS_MOVES, ("pgw", {"lam": 0.02}), ("mpgw", {"mass": 0.7})]


@pytest.mark.parametrize(("method", "options"), CASES)
def test_the_bound_is_below_the_distance(method, options):
    comparer = Comparer(4.0, method, parameters=options)
    for x, y in itertools.combinations_with_replacement(map(comparer.ready, spaces(8)), 2):
        assert lower_bound(comparer.problem(x, y)) <= comparer.distance(x, y) ** 2 + 1e-14


@pytest.mark.parametrize(("method", "options"), CASES)
def test_pruning_saves_work_and_changes_no_answer(method, options):
    items = spaces(30)
    row = gwkit.pairwise(items, method, init="product", **options)[0]
    pruned, full = (
        gwkit.retrieve(items[0], items, 4, method, init="product", prune=prune, **options) for prune in (True, False)
    )
    assert full.pruned == 0
    assert pruned.pruned > 0 or (method, options) not in MOST_MASS_MOVES
    assert pruned.names == full.names and np.array_equal(pruned.distances, full.distances)
    others = pruned.indices != 0
    assert np.array_equal(pruned.distances[others], row[pruned.indices[others]])
