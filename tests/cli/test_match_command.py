"""`gwkit match`: what it writes and prints, and how it fails."""

import json
import re
import shutil

import numpy as np
import pytest

import gwkit


@pytest.fixture
def match(command, assets):
    """The command on two of the assets, with few samples for speed."""

    def call(*options, source="a.ply", target="b.ply"):
        return command("match", assets / source, assets / target, "--samples", 80, *options)

    return call


def assert_fails(outcome, status, *words):
    assert (outcome.status, outcome.stdout) == (status, "")
    (line,) = outcome.stderr.splitlines()
    assert line.startswith("error: ")
    assert all(word in line for word in words), line


@pytest.mark.parametrize("method", ["gw", "pgw", "mpgw", "ugw"])
def test_each_format_holds_a_partner_for_every_vertex(match, assets, tmp_path, method):
    npz, csv, txt = (tmp_path / f"match.{extension}" for extension in ("npz", "csv", "txt"))
    outcome = match("--method", method, "-o", npz, "-o", csv, "-o", txt, "--json")
    assert outcome.status == 0
    with np.load(npz, allow_pickle=False) as file:
        index, confidence, value = file["target_index"], file["confidence"], file["value"]
        assert json.loads(str(file["settings"]))["method"] == method

    assert index.shape == (len(gwkit.load(assets / "a.ply")),)
    assert index.min() >= -1 and 0 < index.max() < len(gwkit.load(assets / "b.ply"))
    assert ((confidence >= 0) & (confidence <= (index >= 0))).all()
    np.testing.assert_array_equal(np.loadtxt(txt, dtype=int), index)
    table = np.column_stack([np.arange(len(index)), index, confidence])
    np.testing.assert_allclose(np.loadtxt(csv, delimiter=",", skiprows=1), table, atol=1e-4, rtol=0)
    facts = json.loads(outcome.stdout)
    assert (facts["value"], facts["matched_share"]) == (value, np.mean(index >= 0))
    assert facts["seconds"] > 0


def test_without_an_output_it_only_prints_a_summary(match, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = match()
    assert outcome.status == 0
    for line in r"value +\d", r"matched +[\d.]+%", r"time +[\d.]+ s":
        assert re.search(f"^{line}", outcome.stdout, re.MULTILINE)
    assert not list(tmp_path.iterdir())


def test_a_seed_gives_the_same_result_here_and_in_python(match, assets, tmp_path):
    match("--seed", 7, "-o", tmp_path / "match.npz")
    first = gwkit.load_match(tmp_path / "match.npz")
    second = gwkit.match(assets / "a.ply", assets / "b.ply", samples=80, seed=7)
    assert first.value == second.value
    np.testing.assert_array_equal(first.target_index, second.target_index)
    np.testing.assert_array_equal(first.confidence, second.confidence)


@pytest.mark.parametrize(
    ("source", "asked", "used"),
    [
        ("part.ply", "auto", "geodesic"),
        ("part.ply", "euclidean", "euclidean"),
        ("cloud.ply", "auto", "euclidean"),
        ("cloud.ply", "geodesic", "geodesic"),
    ],
)
def test_the_metric_follows_the_shapes_unless_given(match, tmp_path, source, asked, used):
    assert match("--metric", asked, "-o", tmp_path / "match.npz", source=source).status == 0
    assert gwkit.load_match(tmp_path / "match.npz").settings["metric"] == used


def test_vertices_that_cannot_be_matched_keep_their_lines(match, assets, tmp_path):
    shape = gwkit.load(assets / "a.ply")
    padded = gwkit.Shape(np.vstack([[np.nan] * 3, shape.points, [9] * 3]), shape.faces + 1)
    gwkit.save(padded, tmp_path / "padded.ply")
    assert match("--method", "gw", "-o", tmp_path / "match.txt", source=tmp_path / "padded.ply").status == 0
    unmatched = np.loadtxt(tmp_path / "match.txt") == -1
    assert unmatched.tolist() == [True, *[False] * len(shape), True]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--method", "nope"], ["'nope'", "mpgw", "ugw"]),
        (["--backend", "nope"], ["'nope'", "numba", "pot"]),
        (["--metric", "nope"], ["'nope'", "geodesic"]),
        (["--samples", -3], ["samples"]),
        (["--seed", -1], ["seed"]),
        (["--set", "lam"], ["NAME=VALUE"]),
        (["--set", "lam=-1"], ["lam", "at least"]),
        (["--set", "rho=1"], ["'rho'", "lam"]),
        (["--method", "mpgw", "--set", "mass=50"], ["mass", "at most"]),
    ],
)
def test_a_bad_option_is_one_line_and_status_2(match, options, words):
    assert_fails(match(*options), 2, *words)


@pytest.mark.parametrize(
    ("name", "contents", "cause"),
    [
        ("absent.ply", None, "no such file"),
        ("empty.ply", "", "empty"),
        ("notes.doc", "hello", ".pcd"),
        ("short.off", "OFF\n3 1 0\n0 0 0\n", "short.off"),
        ("nowhere.obj", "v nan nan nan\n", "finite"),
    ],
)
def test_a_bad_input_is_one_line_and_status_1(match, tmp_path, name, contents, cause):
    if contents is not None:
        (tmp_path / name).write_text(contents)
    output = tmp_path / "match.txt"
    output.write_text("earlier")
    assert_fails(match("-o", output, target=tmp_path / name), 1, name, cause)
    assert output.read_text() == "earlier"


def test_a_line_break_in_a_name_does_not_break_the_error(match):
    assert_fails(match(source="two\nlines.ply"), 1, "lines.ply")


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        ("absent/match.npz", "does not exist"),
        ("folder.npz", "is a folder"),
        ("match.xlsx", ".csv, .html, .npz, .ply, .png, .txt"),
        ("link.npz", "also an input"),
    ],
)
def test_an_unwritable_output_is_refused_before_the_work(match, assets, tmp_path, monkeypatch, output, cause):
    monkeypatch.setattr("gwkit.matching.api.match", lambda *_, **__: pytest.fail("the work began"))
    source = shutil.copy(assets / "a.ply", tmp_path)
    (tmp_path / "folder.npz").mkdir()
    (tmp_path / "link.npz").symlink_to(source)
    assert_fails(match("-o", tmp_path / "fine.txt", "-o", tmp_path / output, source=source), 1, cause)
    assert not (tmp_path / "fine.txt").exists()


def test_running_out_of_memory_is_one_line_and_status_1(match, monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    monkeypatch.setattr("gwkit.match", exhausted)
    assert_fails(match(), 1, "out of memory")


def test_rigid_and_no_rigid_overrule_the_data(match):
    assert json.loads(match("--rigid", "--json").stdout)["transform"] is not None
    assert json.loads(match("--no-rigid", "--json", source="cloud.ply").stdout)["transform"] is None


def test_a_rigid_match_gives_the_moved_source_and_its_matrix(command, assets, tmp_path):
    source, moved, wrapped, matrix = (
        gwkit.load(assets / "a.ply"),
        *(tmp_path / name for name in ("b.ply", "w.ply", "m.txt")),
    )
    points = source.points[:, [1, 2, 0]] + [5e5, 2, 3]
    gwkit.save(gwkit.Shape(points, source.faces), moved)
    outcome = command("match", assets / "a.ply", moved, "--wrapped", wrapped, "--transform", matrix)
    np.testing.assert_allclose(gwkit.load(wrapped).points, points, atol=1e-6, rtol=0)
    np.testing.assert_allclose(
        np.loadtxt(matrix), [[0, 1, 0, 5e5], [0, 0, 1, 2], [1, 0, 0, 3], [0, 0, 0, 1]], atol=1e-6
    )
    assert "w.ply: the source, moved onto the target" in outcome.stdout


def test_a_match_that_bends_has_no_matrix_but_keeps_its_other_files(match, tmp_path):
    outcome = match("--transform", tmp_path / "m.txt", "--wrapped", tmp_path / "w.obj", "-o", tmp_path / "m.npz")
    assert outcome.status == 1 and "--rigid" in outcome.stderr.splitlines()[-1]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["m.npz", "w.obj"]


def test_two_outputs_cannot_share_a_name(match, tmp_path):
    assert_fails(match("-o", tmp_path / "m.txt", "--transform", tmp_path / "m.txt"), 2, "m.txt", "two outputs")
