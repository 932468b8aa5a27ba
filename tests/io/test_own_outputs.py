"""A command's results do not pass for inputs when it, or another, reads their folder again."""

import shutil

import numpy as np
import pytest

import gwkit
from gwkit.io.folders import shape_files
from gwkit.io.own_outputs import listed_if_among
from gwkit.io.transforms import save_transform
from tests.matching.measures import dog


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "dogs").mkdir()
    for pose in "standing", "walking":
        gwkit.save(dog(pose, 800).shape, tmp_path / "dogs" / f"{pose}.obj")
    return tmp_path / "dogs"


def names(folder):
    return [path.name for path in shape_files(folder)]


def test_an_output_is_ignored_until_the_user_replaces_it(folder, tmp_path):
    with listed_if_among(shape_files(folder), [folder / "mean.ply"]):
        gwkit.save(gwkit.Shape(np.eye(3)), folder / "mean.ply")
    copy = shutil.copytree(folder, tmp_path / "copy", copy_function=shutil.copy)
    assert names(folder) == names(copy) == ["standing.obj", "walking.obj"]
    gwkit.save(gwkit.Shape(2 * np.eye(3)), folder / "mean.ply")
    assert "mean.ply" in names(folder)


def test_outputs_in_a_folder_of_their_own_are_the_next_inputs(folder, tmp_path):
    with listed_if_among(shape_files(folder), [tmp_path / "mean.ply"]):
        gwkit.save(gwkit.Shape(np.eye(3)), tmp_path / "mean.ply")
    assert names(tmp_path) == ["mean.ply"]


@pytest.mark.parametrize("listed", ["", "[1]", '{"walking.obj": null}', "\xff"])
def test_a_damaged_list_hides_nothing_and_a_matrix_needs_none(folder, listed):
    (folder / ".gwkit-outputs").write_text(listed, "latin-1")
    save_transform(np.eye(4), folder / "merged.walking.txt")
    assert names(folder) == ["standing.obj", "walking.obj"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["barycenter", "transfer"])
def test_commands_list_what_they_write_among_their_inputs(command, folder, tmp_path, name):
    shape = dog("standing", 800).shape
    gwkit.save(gwkit.Shape(shape.points, shape.faces, np.full((len(shape), 3), 0.5)), tmp_path / "painted.ply")
    words = {
        "barycenter": (folder, "-o", folder / "mean.ply", "--samples", "64"),
        "transfer": (tmp_path / "painted.ply", folder, "-o", folder),
    }
    assert command(name, *words[name]).status == 0
    assert list(folder.glob("*.ply")) and names(folder) == ["standing.obj", "walking.obj"]
