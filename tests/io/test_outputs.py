"""No command overwrites what it did not write, and its results do not pass for inputs."""

import os
import shutil

import numpy as np
import pytest

import gwkit
from gwkit.io.folders import shape_files
from gwkit.io.names import distinct_names, distinct_stems
from gwkit.io.outputs import Outputs
from gwkit.io.own_files import is_own
from gwkit.io.shapes import WRITERS
from gwkit.io.transforms import save_transform
from tests.matching.measures import ROTATION, dog

TRIANGLE = gwkit.Shape(np.eye(3))


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "dogs").mkdir()
    for pose in "standing", "walking":
        gwkit.save(dog(pose, 800).shape, tmp_path / "dogs" / f"{pose}.obj")
    return tmp_path / "dogs"


def names(folder):
    return [path.name for path in shape_files(folder)]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def write(outputs):
    with outputs.checked().writing():
        for path in (*outputs.named, *outputs.chosen):
            gwkit.save(TRIANGLE, path)


@pytest.mark.parametrize("extension", WRITERS)
def test_a_result_among_the_inputs_is_ignored_until_the_user_replaces_it(folder, tmp_path, extension):
    inputs, mean = shape_files(folder), folder / f"mean{extension}"
    write(Outputs(inputs, [mean], collection=inputs))
    np.testing.assert_allclose(gwkit.load(mean).points, TRIANGLE.points, atol=1e-6)
    copy = shutil.copytree(folder, tmp_path / "copy", copy_function=shutil.copy)
    assert names(folder) == names(copy) == ["standing.obj", "walking.obj"]
    gwkit.save(gwkit.Shape(2 * np.eye(3)), mean)
    assert not is_own(mean)


def test_results_in_a_folder_of_their_own_are_the_next_inputs(folder, tmp_path):
    inputs = shape_files(folder)
    for _ in range(2):
        write(Outputs(inputs, chosen=[tmp_path / "out/a.ply"], folders=[tmp_path / "out"], collection=inputs))
    assert names(tmp_path / "out") == ["a.ply"]


@pytest.mark.parametrize("change", ["edited", "renamed"])
def test_a_result_that_the_user_has_changed_is_the_users(tmp_path, change):
    write(Outputs([], chosen=[path := tmp_path / "a.obj"]))
    if change == "edited":
        path.write_bytes(path.read_bytes() + b"v 1 2 3\n")
    else:
        path = path.rename(tmp_path / "b.obj")
    with pytest.raises(gwkit.InputError, match="gwkit did not write this file"):
        Outputs([], chosen=[path]).checked()


def test_a_matrix_is_no_input_whatever_rounding_has_done_to_its_last_row(folder):
    save_transform(np.eye(4) + 1e-16, folder / "merged.walking.txt")
    assert names(folder) == ["standing.obj", "walking.obj"]
    assert np.loadtxt(folder / "merged.walking.txt")[3].tolist() == [0, 0, 0, 1]


@pytest.mark.skipif(os.name != "posix", reason="needs links")
@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_a_link_to_an_input_is_that_input(folder, tmp_path, link):
    link(folder / "standing.obj", tmp_path / "out.obj")
    with pytest.raises(gwkit.InputError, match="also an input"):
        Outputs([folder / ".." / "dogs" / "standing.obj"], [tmp_path / "out.obj"]).checked()


@pytest.mark.parametrize(
    "words",
    [
        "align dogs -o dogs/walking.obj",
        "barycenter dogs -o dogs/standing.obj",
        "match dogs/standing.obj dogs/walking.obj --wrapped dogs/walking.obj",
        "match raw.obj dogs/walking.obj --wrapped scan.obj",
        "transfer dogs/standing.obj dogs/walking.obj --values labels.txt -o labels.txt",
        "transfer dogs/standing.obj dogs/walking.obj --landmarks marks.csv -o .",
        "atlas dogs --template dogs/standing.obj --landmarks marks.csv -o .",
        "solve dogs/standing.obj dogs/walking.obj --source-weights marks.csv -o marks.csv",
    ],
)
def test_commands_refuse_before_they_write_anything(command, folder, tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "raw.obj").write_bytes(b"mtllib scan.mtl\nusemtl skin\n" + (folder / "standing.obj").read_bytes())
    (tmp_path / "scan.mtl").write_text("newmtl skin\nKd 1 0 0\n")
    np.savetxt("labels.txt", np.ones(len(dog("standing", 800).shape)))
    np.savetxt("marks.csv", dog("standing", 800).shape.points[:5], delimiter=",")
    (tmp_path / "landmarks.csv").write_text("1,2,3\n")
    before, outcome = contents(tmp_path), command(*words.split())
    assert outcome.status and "would be overwritten" in outcome.stderr and contents(tmp_path) == before


@pytest.mark.parametrize("name", ["barycenter", "transfer"])
def test_a_second_run_has_the_same_inputs(command, folder, tmp_path, name):
    shape = dog("standing", 800).shape
    gwkit.save(gwkit.Shape(shape.points, shape.faces, np.full((len(shape), 3), 0.5)), tmp_path / "painted.ply")
    words = {
        "barycenter": (folder, "-o", folder / "mean.ply", "--samples", "64"),
        "transfer": (tmp_path / "painted.ply", folder, "-o", folder),
    }
    assert command(name, *words[name]).status == 0
    assert list(folder.glob("*.ply")) and names(folder) == ["standing.obj", "walking.obj"]


def test_align_removes_the_results_of_a_scan_that_is_gone(command, tmp_path):
    points = dog("standing", 800).shape.points
    for name, turns in zip("abc", range(3), strict=True):
        gwkit.save(gwkit.Shape(points @ np.linalg.matrix_power(ROTATION, turns)), tmp_path / f"{name}.ply")
    assert command("align", tmp_path, "-o", tmp_path / "all.ply").status == 0
    (tmp_path / "c.ply").unlink()
    assert command("align", tmp_path, "-o", tmp_path / "all.ply").status == 0
    assert len(gwkit.load(tmp_path / "all.ply")) == 2 * len(points) and not list(tmp_path.glob("all.c*"))


def test_files_of_one_name_are_told_apart_by_the_folders_in_which_they_differ():
    found = distinct_names(["/data/s07/ct/femur.ply", "/data/s03/ct/femur.ply", "/data/s03/ct/tibia.ply"])
    assert found == ["s07/femur.ply", "s03/femur.ply", "tibia.ply"]
    assert distinct_stems(found) == ["s07_femur", "s03_femur", "tibia"]
