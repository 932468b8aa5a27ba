"""`gwkit plugins`."""

import json
import re

from gwkit_plugins.backends.pot import PotBackend


def test_it_lists_the_built_in_plugins_with_their_parameters(command):
    outcome = command("plugins")
    assert (outcome.status, outcome.stderr) == (0, "")
    for name in "gw", "pgw", "mpgw", "ugw", "numba", "pot", "lam:", "mass:", "rho:", "eps:":
        assert re.search(rf"^ +{name} +\S", outcome.stdout, re.MULTILINE)


def test_json_gives_each_parameter_and_its_default(command):
    found = json.loads(command("plugins", "--json").stdout)
    defaults = {each["name"]: each["default"] for each in found["methods"]["pgw"]["parameters"]}
    assert defaults == {"lam": None, "algorithm": 1, "eps": 0}
    assert found["backends"]["numba"]["unavailable"] is None


def test_an_unavailable_backend_says_why_when_listed_and_when_used(command, assets, monkeypatch):
    monkeypatch.setattr(PotBackend, "why_unavailable", lambda: "POT is missing")
    listed = command("plugins")
    used = command("match", assets / "a.ply", assets / "b.ply", "--backend", "pot")
    assert (listed.status, used.status) == (0, 1)
    assert "unavailable: POT is missing" in listed.stdout
    assert "unavailable: POT is missing" in used.stderr
