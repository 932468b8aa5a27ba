"""What a release offered and stored still works.

Each folder here is named after a release's commit, and holds its surface and files that it wrote from `assets`.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import gwkit
from tests.released.surface import commands, describe, resolve

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
SURFACES = {release.name: json.loads((release / "surface.json").read_text()) for release in RELEASES}
BY_POSITION = "POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"
# Defaults that CHANGELOG.md says have changed.
CHANGED = ["mode", "KEYWORD_ONLY", "'transfer'"], ("--mode", "'transfer'")
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def released(kind):
    return [
        pytest.param(name, then, id=f"{commit}-{name}")
        for commit, surface in SURFACES.items()
        for name, then in surface[kind].items()
    ]


def assert_accepts_the_same_calls(then, now):
    positional = [each for each in then if each[1] in BY_POSITION]
    assert now[: len(positional)] == positional
    assert [each for each in then if each not in (*now, *CHANGED)] == []
    assert [name for name, kind, default in now if default is None and [name, kind, None] not in then] == []


@pytest.mark.parametrize(("path", "then"), released("python"))
def test_a_name_keeps_its_signature_and_attributes(path, then):
    now = describe(resolve(path))
    if "parameters" in then:
        assert_accepts_the_same_calls(then["parameters"], now["parameters"])
    for kind in "attributes", "bases":
        assert set(then.get(kind, [])) <= set(now.get(kind, []))
    for name, parameters in then.get("methods", {}).items():
        assert_accepts_the_same_calls(parameters, now["methods"][name])


@pytest.mark.parametrize(("name", "then"), released("commands"))
def test_a_command_keeps_its_arguments_and_flags(name, then):
    now = commands()[name]
    assert now["arguments"] == then["arguments"]
    assert then["flags"].keys() <= now["flags"].keys()
    assert all(each in CHANGED for each in then["flags"].items() - now["flags"].items())


@each_release
@pytest.mark.parametrize("name", ["poses.npz", "scans.npz"])
def test_a_stored_match_opens_whole(release, name, tmp_path):
    match = gwkit.load_match(release / name)
    gwkit.save_match(match, tmp_path / name)
    with np.load(release / name) as stored, np.load(tmp_path / name) as saved_again:
        np.testing.assert_array_equal(match.target_index, stored["target_index"])
        assert match.settings == json.loads(str(stored["settings"]))
        for array in stored:
            np.testing.assert_array_equal(saved_again[array], stored[array], array)


@each_release
def test_distances_keep_their_format_and_values(release, assets, command, tmp_path):
    for name in "a.ply", "b.ply", "part.ply":
        (tmp_path / name).write_bytes((assets / name).read_bytes())
    assert command("distances", tmp_path, "--samples", 32, "-o", tmp_path / "distances.npz").status == 0
    with np.load(release / "distances.npz") as stored, np.load(tmp_path / "distances.npz") as written:
        assert (written["format_version"], list(written["names"])) == (1, list(stored["names"]))
        np.testing.assert_allclose(written["distances"], stored["distances"], rtol=0.05)
