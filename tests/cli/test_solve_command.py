"""`gwkit solve` gives the library's numbers, in the files' numbering."""

import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.sparse import load_npz
from scipy.spatial.distance import cdist

import gwkit
from tests.matching.measures import dog

RANDOM = np.random.default_rng(0)
A, B = (cdist(each, each) for each in (RANDOM.random((12, 2)), 2 * RANDOM.random((15, 3))))
FEATURES, WEIGHTS, PAIRS = RANDOM.random((12, 15)), RANDOM.uniform(1, 2, 12), np.argwhere(np.tri(12, 15))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", A)
    for name, table in ("b", B), ("features", FEATURES), ("weights", WEIGHTS), ("pairs", PAIRS):
        np.savetxt(f"{name}.csv", table, "%.17g", ",")


@pytest.fixture
def solve(command):
    def call(*words):
        outcome = command("solve", *words, "--json")
        assert outcome.status == 0, outcome.stderr
        return json.loads(outcome.stdout)

    return call


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("", {}),
        ("--lam 0.05 --set algorithm=2", dict(lam=0.05)),
        ("--method gw --loss kl --init product --backend pot", dict(method="gw", loss="kl", init="product")),
        (
            "--method mpgw --mass 0.5 --feature-cost features.csv --alpha 0.8",
            dict(method="mpgw", mass=0.5, feature_cost=FEATURES, alpha=0.8),
        ),
        ("--method ugw --rho 0.3 --eps 0.05", dict(method="ugw", rho=0.3, eps=0.05)),
        ("--support pairs.csv --truncate 0.2 --lam 0.05", dict(support=PAIRS, truncate=0.2, lam=0.05)),
    ],
)
def test_matrices_are_solved_as_they_are(solve, words, options):
    said, true = (
        solve("a.npy", "b.csv", "-o", "plan.npz", *words.split()),
        gwkit.solve(gwkit.Space(A), gwkit.Space(B), **options),
    )
    assert (said["value"], said["mass"], said["source"]["unit"]) == pytest.approx((true.value, true.mass, 1))
    np.testing.assert_allclose(load_npz("plan.npz").toarray(), true.plan.toarray(), atol=1e-8)


def test_weights_and_asymmetric_costs_are_used_as_given(solve):
    np.save("c.npy", costs := A + np.triu(A) + 1)
    true = gwkit.solve(gwkit.Space(costs, WEIGHTS), gwkit.Space(B), lam=2)
    assert solve("c.npy", "b.csv", "--source-weights", "weights.csv", "--lam", 2)["value"] == pytest.approx(true.value)


@pytest.mark.parametrize("name", ["plan.npz", "plan.csv"])
def test_a_written_plan_is_a_start(solve, name):
    first = solve("a.npy", "b.csv", "--lam", 0.1, "-o", name)
    again = solve("a.npy", "b.csv", "--lam", 0.1, "--init", name)
    assert again["iterations"] == 0 and again["value"] == pytest.approx(first["value"])


def test_shapes_share_a_unit_and_the_plan_has_their_files_numbers(solve):
    shape, order = dog(vertices=900).shape, np.random.default_rng(0).permutation(900)
    gwkit.save(gwkit.Shape(1000 * shape.points, shape.faces), "a.ply")
    gwkit.save(
        gwkit.Shape(np.vstack([[0, 0, 0], 500 * shape.points[order]]), 1 + np.argsort(order)[shape.faces]), "b.ply"
    )
    said = solve("a.ply", "b.ply", "--samples", 50, "--matrices", "costs.npz", "-o", "plan.png")
    assert said["source"]["unit"] == said["target"]["unit"] == pytest.approx(gwkit.metric_space("a.ply").mass ** 0.5)
    assert (said["source"]["mass"], said["target"]["mass"]) == pytest.approx((1, 0.25))
    with np.load("costs.npz") as kept:
        x, y = gwkit.Space(kept["cost_x"], kept["p"]), gwkit.Space(kept["cost_y"], kept["q"])
    assert gwkit.solve(x, y).value == pytest.approx(said["value"])
    thirds = np.hsplit(np.asarray(Image.open("plan.png"))[100:610].astype(int), 3)
    own, theirs = (np.mean(np.ptp(each, axis=2)[each.min(2) < 200] < 10) for each in thirds[::2])
    assert own > 0.25 > 0.1 > theirs  # the grey of mass that is left out

    assert solve("a.ply", "b.ply", "--samples", 50, "--normalize", "-o", "plan.csv")["value"] < 1e-10
    rows, columns, _ = np.loadtxt("plan.csv", delimiter=",", skiprows=1).astype(int).T
    assert np.mean(rows == order[columns - 1]) > 0.9


def test_several_lambdas_give_a_table_a_plot_and_a_plan_each(command):
    outcome = command("solve", "a.npy", "b.csv", "--lam", 1, 0.03, "-o", "mass.csv", "-o", "mass.png", "-o", "p.npz")
    assert outcome.stdout.split()[:4] == ["lam", "value", "mass", "distortion"] and Path("mass.png").exists()
    table = np.loadtxt("mass.csv", delimiter=",", skiprows=1)
    for (lam, value, mass, _), name in zip(table, ("p.lam-0.03.npz", "p.lam-1.0.npz"), strict=True):
        true = gwkit.solve(gwkit.Space(A), gwkit.Space(B), lam=lam)
        assert (value, mass, load_npz(name).sum()) == pytest.approx((true.value, true.mass, true.mass))


@pytest.mark.filterwarnings("ignore:the plan is empty")
@pytest.mark.parametrize("lam", [0, 1])
def test_any_plan_between_matrices_is_drawn(command, lam):
    assert command("solve", "a.npy", "b.csv", "--lam", lam, "-o", "plan.png").status == 0
    assert np.asarray(Image.open("plan.png")).std() > 10


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("-o b.csv", "b.csv: this is also an input"),
        ("-o plan.obj", "cannot write"),
        ("--method gw --lam 1", "has no parameter 'lam'"),
        ("--lam much", "--lam 'much'"),
        ("--feature-cost weights.csv", "weights.csv: it has shape (12,); give (12, 15)"),
        ("--metric geodesic", "a.npy: this is a matrix"),
        ("--solver none", "solver 'none' is unknown"),
    ],
)
def test_bad_input_gets_one_line(command, words, message):
    outcome = command("solve", "a.npy", "b.csv", *words.split())
    assert outcome.status and message in outcome.stderr and outcome.stderr.count("\n") == 1
