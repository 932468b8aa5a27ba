"""A wrapped glTF is its own document, and still plays."""

from dataclasses import replace

import numpy as np
import pytest
import trimesh

import gwkit
from tests.io.rigs import BALL, BODY, Player, write_rig
from tests.matching.measures import ROTATION
from tests.viewer.sheets import matched


@pytest.fixture
def rig(tmp_path):
    return write_rig(tmp_path / "rig.glb")


@pytest.mark.parametrize("mirrored", [False, True])
def test_a_moved_rig_plays_the_same_animation_in_its_new_place(rig, tmp_path, mirrored):
    shape, transform = gwkit.load(rig), np.eye(4)
    transform[:3] = np.c_[2.5 * ROTATION * [1, 1 - 2 * mirrored, 1], [3, 2, 1]]
    match = replace(matched(shape, shape, np.arange(len(shape)), transform), settings={"mirrored": mirrored})
    gwkit.save_match(match, tmp_path / "m.npz")
    gwkit.save(gwkit.load_match(tmp_path / "m.npz").wrapped, tmp_path / "w.glb")
    for frame in 0, 1:
        before, after = (np.vstack(Player(each).posed(frame)[:2]) for each in (rig, tmp_path / "w.glb"))
        np.testing.assert_allclose(after, before @ transform[:3, :3].T + transform[:3, 3], atol=1e-5)


def test_joints_targets_normals_and_other_meshes_follow_a_bend(rig, tmp_path):
    def bent(points):
        return (points * [2, 1.3, 1] + [0, 0, 0.1] * points[:, 1:2] ** 2) @ ROTATION.T

    body = gwkit.load(rig, only="body")
    gwkit.save(replace(body, points=bent(body.points)), tmp_path / "w.glb")
    before, after = Player(rig), Player(tmp_path / "w.glb")
    (skin, hat, worlds), old_hat = after.posed(0), before.posed(0)[1]
    np.testing.assert_allclose(skin, bent(BODY), atol=1e-5)
    np.testing.assert_allclose(hat, bent(old_hat), atol=0.06)
    np.testing.assert_allclose(worlds[2][:3, 3], bent(np.array([[0.0, 1, 0]]))[0], atol=0.05)
    assert all(np.array_equal(before.body(key), after.body(key)) for key in ("TEXCOORD_1", "JOINTS_0", "WEIGHTS_0"))
    normals = trimesh.Trimesh(skin, BALL.faces, process=False).vertex_normals
    assert np.median((gwkit.load(tmp_path / "w.glb", only="body").normals * normals).sum(1)) > 0.99
    width = np.ptp(after.posed(1)[0] @ ROTATION[:, 0])
    assert width == pytest.approx(1.2 * 2 * np.ptp(BODY[:, 0]), rel=0.03)


def test_a_format_without_rigs_is_named_with_one_that_has_them(rig, tmp_path):
    with pytest.warns(gwkit.GwkitWarning, match=r"\.obj cannot hold the skin.*write \.glb"):
        gwkit.save(gwkit.load(rig), tmp_path / "a.obj")


def test_only_names_the_meshes_that_there_are(rig, command):
    assert len(gwkit.load(rig, only="hat")) == len(BALL.vertices)
    assert "choose from 'body', 'hat'" in command("info", rig, "--only", "cap").stderr
