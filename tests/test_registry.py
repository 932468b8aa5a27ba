"""Finding plugins: lazily, and without letting a broken one harm the others."""

import subprocess
import sys

import numpy as np
import pytest

from gwkit import GwkitWarning, Space, registry, solve
from gwkit.errors import OptionError, UnavailableError
from gwkit.interfaces import Discrepancy, Objective, SoftMarginals

THIRD_PARTY = """
from gwkit.interfaces import Discrepancy, Objective, Parameter, Polytope

class Share(Discrepancy):
    parameters = (Parameter("share", "of the mass", default=0.5, above=0, at_most=1),)

    def objective(self, x, y, settings):
        return Objective(Polytope(x.weights, y.weights, settings["share"] * x.mass))

class Future(Share):
    interface_version = 99

class Unfinished(Discrepancy):
    pass

class Needy(Share):
    why_unavailable = classmethod(lambda cls: "it needs an abacus")

class Fragile(Share):
    why_unavailable = classmethod(lambda cls: 1 / 0)
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs a distribution with the given discrepancies, and returns a registry that sees it."""

    def installed(**targets):
        (tmp_path / "third_party.py").write_text(THIRD_PARTY)
        (tmp_path / "third_party_broken.py").write_text("raise ImportError('no driver\\n\\nsee the manual')")
        metadata = tmp_path / "third_party-1.dist-info"
        metadata.mkdir()
        (metadata / "METADATA").write_text("Name: third-party\nVersion: 1\n")
        lines = [f"{name} = {target}" for name, target in targets.items()]
        (metadata / "entry_points.txt").write_text("\n".join(["[gwkit.discrepancies]", *lines]))
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setattr(registry, "discrepancies", registry.Registry("gwkit.discrepancies", Discrepancy, "method"))
        return registry.discrepancies

    yield installed
    sys.modules.pop("third_party", None)


@pytest.mark.parametrize(
    ("code", "unloaded"),
    [
        ("import gwkit", {"numpy", "numba", "ot", "gwkit_plugins"}),
        ("from gwkit.registry import *; backends.names(); discrepancies.names()", {"numba", "ot", "gwkit_plugins"}),
        ("from gwkit.registry import *; backends.get('pot'); discrepancies.get('pgw')", {"numba", "ot"}),
    ],
)
def test_nothing_heavy_loads_before_it_is_used(code, unloaded):
    command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    assert "gwkit" in loaded
    assert not loaded & unloaded


def test_the_built_in_plugins_are_listed():
    assert {"gw", "mpgw", "pgw", "ugw"} <= set(registry.discrepancies.names())
    assert {"numba", "pot"} <= set(registry.backends.names())


@pytest.mark.parametrize("name", ["abacus", None, ["pot"]])
def test_an_unknown_name_lists_the_choices(name):
    with pytest.raises(OptionError, match=r"backend .* is unknown; choose from .*numba, pot"):
        registry.backends.get(name)


def test_a_third_party_discrepancy_runs_beside_a_broken_one(install):
    install(share="third_party:Share", broken="third_party_broken:Anything")
    x = Space.from_points(np.arange(4))
    assert solve(x, x, "share").mass == pytest.approx(0.5)
    assert solve(x, x, "share", share="0.25").mass == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("target", "reason"),
    [
        ("third_party_broken:Anything", "failed to import .ImportError: no driver"),
        ("third_party:Parameter", "must be a subclass of gwkit.interfaces.Discrepancy"),
        ("third_party:Future", "interface version 99"),
        ("third_party:Unfinished", "must define objective"),
        ("third_party:Needy", "it needs an abacus"),
        ("third_party:Fragile", "ZeroDivisionError"),
    ],
)
def test_an_unusable_plugin_says_why_in_one_line(install, target, reason):
    with pytest.raises(UnavailableError, match=f"method 'odd' is unavailable: .*{reason}") as raised:
        install(odd=target).get("odd")
    assert "\n" not in str(raised.value)


def test_a_built_in_name_cannot_be_taken(install):
    with pytest.warns(GwkitWarning, match="third_party:Share is ignored"):
        assert install(gw="third_party:Share").get("gw").__name__ == "GromovWasserstein"


@pytest.mark.parametrize("terms", [{}, {"eps": 1.0, "mass_penalty": 1.0}])
def test_an_objective_that_no_loop_minimises_is_refused(terms):
    with pytest.raises(OptionError, match="soft marginals"):
        Objective(SoftMarginals(1.0), **terms)
