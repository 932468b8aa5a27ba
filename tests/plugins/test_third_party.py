"""What an outsider does: follow the guide, copy the example, register a class, and set its parameters."""

import ast
import json
import re
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import gwkit
import gwkit.interfaces
import gwkit.testing
import gwkit_plugins
from gwkit import registry
from gwkit.errors import OptionError
from gwkit.interfaces import Backend, Discrepancy, Objective, Parameter, Polytope, Solver
from gwkit_plugins.backends.pot import PotBackend

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "plugins" / "example"
LINE = gwkit.Space.from_points(np.arange(4))


@pytest.fixture(autouse=True)
def fresh_registries(monkeypatch):
    monkeypatch.setattr(registry, "discrepancies", registry.Registry("gwkit.discrepancies", Discrepancy, "method"))
    monkeypatch.setattr(registry, "backends", registry.Registry("gwkit.backends", Backend, "backend"))
    monkeypatch.setattr(registry, "solvers", registry.Registry("gwkit.solvers", Solver, "solver"))


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Does what pip does with a pyproject.toml's entry points, in a temporary folder."""

    def installed(pyproject):
        groups = re.findall(r'\[project\.entry-points\."(.+)"\]\n((?:\w+ = .+\n)+)', pyproject)
        metadata = tmp_path / "outsider-1.dist-info"
        metadata.mkdir()
        (metadata / "METADATA").write_text("Name: outsider\nVersion: 1\n")
        points = "".join(f"[{group}]\n{lines}" for group, lines in groups)
        (metadata / "entry_points.txt").write_text(points.replace('"', ""))
        monkeypatch.syspath_prepend(tmp_path)

    return installed


@pytest.fixture
def example(install, monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLE)
    if "srgw" not in registry.Registry("gwkit.discrepancies", Discrepancy, "method").names():
        install((EXAMPLE / "pyproject.toml").read_text())


def test_the_guide_works_in_under_50_lines(install, command, assets, tmp_path, monkeypatch):
    guide = (ROOT / "docs" / "plugins.md").read_text().split("\n## ")[1]
    assert len(guide.splitlines()) < 50
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", guide, re.DOTALL))
    monkeypatch.chdir(tmp_path)
    Path("gwkit_share.py").write_text(blocks["python"])
    shutil.copytree(assets, "assets")
    for program, *arguments in map(shlex.split, blocks["sh"].splitlines()):
        if program == "pip":
            install(blocks["toml"])
        elif program == "python":
            exec(arguments[1], {})
        else:
            assert command(*arguments).status == 0
    found = gwkit.load_match("match.npz")
    assert found.settings["parameters"] == {"share": 0.8}
    assert found.settings["mass"] == pytest.approx(0.8, abs=0.005) and 0.7 < found.matched_share < 0.9
    sys.modules.pop("gwkit_share")


@pytest.mark.parametrize("path", sorted(EXAMPLE.glob("[gt]*/*.py")), ids=lambda path: path.name)
def test_the_example_uses_public_names_only(path):
    public = {"gwkit", "gwkit.interfaces", "gwkit.errors", "gwkit.testing"}
    for node in ast.walk(ast.parse(path.read_text())):
        used = []
        if isinstance(node, ast.Import):
            used = [(alias.name, None) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            used = [(node.module, alias.name) for alias in node.names]
        elif isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_") or ast.unparse(node.value) == "self"
            used = [("gwkit", node.attr)] if ast.unparse(node.value) == "gwkit" else []
        for module, name in used:
            if module.startswith("gwkit") and not module.startswith("gwkit_example"):
                assert module in public
                assert name is None or name in getattr(sys.modules[module], "__all__", dir(sys.modules[module]))


def test_the_examples_method_places_a_part(example, assets):
    found = gwkit.match(assets / "part.ply", assets / "b.ply", "srgw", samples=100)
    measured = gwkit.evaluate(found, assets / "part_to_b.txt")
    assert measured.mean_error < 5
    assert measured.coverage > 0.9


@pytest.mark.parametrize("backend", ["numba", "pot", "highs"])
def test_the_examples_method_finds_a_barycenter(example, backend):
    points = np.random.default_rng(0).random((7, 2)) * [3, 1]
    spaces = [gwkit.Space.from_points(size * points, power=2) for size in (1, 1.1)]
    mean = gwkit.barycenter(spaces, method="srgw", backend=backend, crowding=1)
    assert mean.points.var(0).sum() == pytest.approx((1 + 1.1**2) / 2 * points.var(0).sum(), rel=1e-6)


def test_the_examples_solver_runs_from_the_command(example, command, tmp_path):
    costs = gwkit.Space.from_points(np.random.default_rng(0).random((9, 2)) * [3, 1]).cost
    np.save(a := tmp_path / "a.npy", costs)
    np.save(b := tmp_path / "b.npy", costs[::-1, ::-1])
    said = command("solve", a, b, "--method", "gw", "--solver", "proximal", "--set", "weight=0.3", "--json").stdout
    assert json.loads(said)["value"] < 1e-6 and "proximal" in command("plugins").stdout
    assert "use gw" in command("solve", a, b, "--solver", "proximal").stderr


def answering(plan):
    return type("Answering", (Solver,), {"minimise": lambda *_: (plan, False)})


@pytest.mark.parametrize(("method", "value"), [("gw", 0.5), ("pgw", 0.5)])
def test_a_solvers_plan_is_kept_and_gwkit_computes_its_value(method, value):
    plan = np.eye(4)[[1, 0, 2, 3]] / 4  # changes four of the six distances by 1
    gwkit.register("mine", answering(plan))
    found = gwkit.solve(LINE, LINE, method, solver="mine")
    assert found.value == pytest.approx(value) and not found.converged
    np.testing.assert_allclose(found.plan.toarray(), plan)


@pytest.mark.parametrize(
    ("plan", "fault"),
    [
        (np.eye(4), "not feasible"),
        (np.eye(4) / 5, "not feasible"),
        (np.eye(3), "shape"),
        (np.full((4, 4), np.nan), "NaN"),
    ],
)
def test_a_solvers_wrong_plan_is_refused(plan, fault):
    gwkit.register("mine", answering(plan))
    with pytest.raises(gwkit.GwkitError, match=f"solver 'mine' failed: .*{fault}"):
        gwkit.solve(LINE, LINE, "gw", solver="mine")


def moving(mass, **members):
    def objective(self, x, y, settings):
        return Objective(Polytope(x.weights, y.weights, mass))

    return type("Moving", (Discrepancy,), {"objective": objective, **members})


def test_registering_again_replaces_ones_own_class():
    for mass in 0.5, 0.25:
        gwkit.register("mine", moving(mass))
        assert gwkit.solve(LINE, LINE, "mine").mass == pytest.approx(mass)


@pytest.mark.parametrize(
    ("name", "members", "reason"),
    [
        ("gw", {}, "is taken"),
        ("mine", {"interface_version": 2}, "interface version 2"),
        ("mine", {"parameters": Parameter("k", "")}, "must be a tuple"),
        ("mine", {"parameters": (Parameter("k", ""),) * 2}, "same name"),
    ],
)
def test_a_refused_class_warns_and_changes_nothing(name, members, reason):
    gwkit.register("mine", moving(1.0))
    with pytest.warns(gwkit.GwkitWarning, match=reason):
        gwkit.register(name, moving(0.5, **members))
    assert gwkit.solve(LINE, LINE, name).mass == pytest.approx(1)


@pytest.mark.parametrize(("name", "plugin"), [("mine", PotBackend()), ("mine", int), (PotBackend, "mine")])
def test_register_wants_a_name_and_a_plugin_class(name, plugin):
    with pytest.raises(OptionError):
        gwkit.register(name, plugin)


class Arrived(Exception):
    """Carries a plugin's settings out, and spares the match."""


class Tunable(PotBackend):
    parameters = (
        Parameter("rounds", "", kind=int, default=3, at_least=1),
        Parameter("warm", "", kind=bool, default=True),
        Parameter("label", "", kind=str, default=Path("here")),
        Parameter("rule", "", choices=("fast", "exact")),
        *(Parameter(name, "") for name in ("scale", "seed", "lam", "tolerance")),
    )

    def __init__(self, settings):
        raise Arrived(settings)


@pytest.fixture
def tuned(command, assets):
    gwkit.register("tunable", Tunable)
    shapes = assets / "a.ply", assets / "b.ply"
    return lambda name, *sets: command(name, *shapes, "--backend", "tunable", *(f"--set={each}" for each in sets))


@pytest.mark.parametrize("name", ["match", "barycenter"])
def test_settings_arrive_typed_even_if_named_like_an_option(tuned, name):
    with pytest.raises(Arrived) as arrived:
        tuned(name, "rounds=4", "warm=No", "label=a=b", "rule=EXACT", "scale=2", "seed=5", "lam=7", "tolerance=8")
    wanted = dict(rounds=4, warm=False, label="a=b", rule="exact", scale=2.0, seed=5.0, lam=7.0, tolerance=8.0)
    assert repr(arrived.value.args[0]) == repr(wanted)


@pytest.mark.parametrize(
    ("setting", "remedy"),
    [("rounds=1.5", "whole number"), ("rounds=0", "at least 1"), ("warm=2", "true or false"), ("rule=x", "fast")],
)
def test_a_bad_setting_is_bad_usage(tuned, setting, remedy):
    outcome = tuned("match", setting)
    assert outcome.status == 2
    assert remedy in outcome.stderr


def test_the_listing_gives_ranges_and_survives_broken_plugins(install, command):
    install('[project.entry-points."gwkit.backends"]\nlost = "no_such_module:Lost"\n')
    gwkit.register("tunable", Tunable)
    gwkit.register("fragile", moving(1.0, why_unavailable=classmethod(lambda cls: 1 / 0)))
    outcome = command("plugins")
    assert outcome.status == 0
    assert "warning: backend 'lost' is unavailable: it failed to import" in outcome.stderr
    for words in "a whole number at least 1", "true or false", "one of fast, exact", "ZeroDivisionError", "pgw":
        assert words in outcome.stdout
    assert json.loads(command("plugins", "--json").stdout)["backends"]["tunable"]["parameters"][2]["default"] == "here"


def test_the_built_in_plugins_import_only_public_names():
    public = {"gwkit": {*gwkit.__all__, "threads"}, "gwkit.interfaces": set(gwkit.interfaces.__all__)}
    imports = [
        (node.module, alias.name)
        for path in Path(gwkit_plugins.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ImportFrom) and node.module in public
        for alias in node.names
    ]
    assert imports
    assert [(module, name) for module, name in imports if name not in public[module]] == []
