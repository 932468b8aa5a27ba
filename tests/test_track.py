"""`gwkit.track` and its command, on generated motion."""

import json
import struct
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import trimesh
from PIL import Image

import gwkit
from assets import damage
from assets.sequences import Motion
from gwkit.tracking import api
from tests.matching.measures import ROTATION, dog

WALK = Motion(["standing", "walking"], 4)
CLOSE = 0.012  # the vertices lie 0.045 apart


@cache
def walk():
    return WALK.frames(1200)


def misses(found, motion, template):
    return np.linalg.norm(found.points - motion.truth(template.rest), axis=2)


def test_a_walk_is_followed_with_no_search(monkeypatch):
    monkeypatch.delattr(api, "match_sides")
    found = gwkit.track([each.shape for each in walk()])
    assert misses(found, WALK, walk()[0]).mean(1).max() < CLOSE and found.confidence.min() > 0.99
    assert found.points[0] == pytest.approx(walk()[0].shape.points)


@pytest.mark.slow
def test_a_template_in_another_pose_place_and_unit_follows_clouds():
    template = dog("leaping")
    given = replace(template.shape, points=1000 * template.shape.points @ ROTATION, fields={"part": np.arange(1200)})
    found = gwkit.track([damage.sample_surface(each, points=4000).shape for each in walk()], given)
    assert misses(found, WALK, template).mean(1).max() < 2.5 * CLOSE
    assert np.median(np.abs(found.strain(2))) < 0.15 and found.frame(2).fields["part"][-1] == 1199


def test_a_cut_in_the_sequence_is_searched():
    frames = [each.shape for each in walk()[:3]]
    frames[2] = replace(frames[2], points=frames[2].points @ ROTATION + 5)
    true = WALK.truth(walk()[0].rest)[2] @ ROTATION + 5
    assert np.linalg.norm(gwkit.track(frames).points[2] - true, axis=1).mean() < CLOSE


@pytest.mark.slow
def test_a_fast_dancer_keeps_limbs_that_have_touched():
    dance = Motion(["standing", "huddled", "striding"], 3, "biped")
    template, *others = dance.frames(2000)
    found = gwkit.track([template.shape, *(damage.fuse(each, step=0.027).shape for each in others)])
    assert (misses(found, dance, template) > 0.13).mean(1).max() < 0.01


@pytest.mark.slow
def test_it_does_not_drift_and_a_loop_closes():
    loop = Motion(["standing", "walking"] * 3 + ["standing"], 3)
    frames = loop.frames(1200)
    open_, closed = (gwkit.track([each.shape for each in frames], cyclic=cyclic) for cyclic in (False, True))
    at_rest = misses(open_, loop, frames[0]).mean(1)[6::6]
    assert at_rest[-1] < 1.2 * at_rest[0] < CLOSE
    assert misses(closed, loop, frames[0]).mean(1)[-1] < 0.9 * at_rest[-1]


def test_the_strain_of_a_shape_that_shrinks():
    frames = [
        replace(each, points=each.points * (1 - 0.04 * at))
        for at, each in enumerate(dog(seed=k).shape for k in range(3))
    ]
    assert np.median(gwkit.track(frames).strain(2)) == pytest.approx(-0.08, abs=0.025)


@pytest.mark.slow
def test_a_frame_of_something_else_is_named():
    ball = trimesh.creation.icosphere(3, 0.5)
    with pytest.warns(gwkit.GwkitWarning, match="^ball: the template fits poorly"):
        found = gwkit.track([dog().shape, gwkit.Shape(ball.vertices, ball.faces, name="ball")])
    assert found.confidence[1] < 0.8


@pytest.mark.parametrize(
    ("frames", "words"),
    [
        ([np.eye(3)], "at least two"),
        ([np.eye(3)] * 2, "too few points"),
        ([np.arange(200).reshape(-1, 2)] * 2, "2 coord"),
    ],
)
def test_bad_frames_are_named(frames, words):
    with pytest.raises(gwkit.InputError, match=words):
        gwkit.track(frames)


def played(path):
    """The vertices at each key of a GLB's animation, read by the specification alone."""
    data = path.read_bytes()
    end = 20 + struct.unpack_from("<I", data, 12)[0]
    root = json.loads(data[20:end])

    def values(number):
        view = root["bufferViews"][root["accessors"][number]["bufferView"]]
        return np.frombuffer(data, "<f4", view["byteLength"] // 4, end + 8 + view["byteOffset"])

    primitive, sampler = root["meshes"][0]["primitives"][0], root["animations"][0]["samplers"][0]
    weights = values(sampler["output"]).reshape(len(values(sampler["input"])), -1)
    shifts = weights @ [values(target["POSITION"]) for target in primitive["targets"]]
    return (values(primitive["attributes"]["POSITION"]) + shifts).reshape(len(weights), -1, 3)


def test_the_command_takes_frames_in_natural_order_and_writes_all(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "walk").mkdir()
    names = [f"Dog {number}.ply" for number in (8, 9, 10, 11, 100)]
    for name, each in zip(names, walk(), strict=True):
        gwkit.save(each.shape, tmp_path / "walk" / name)
    outcome = command("track", "walk", "-o", "out", "-o", "a.glb", "-o", "a.gif", "--json")
    assert (outcome.status, outcome.stderr) == (0, "") and len(json.loads(outcome.stdout)["confidence"]) == 5
    written = [gwkit.load(tmp_path / "out" / name) for name in names]
    points = np.array([each.points for each in written])
    assert np.linalg.norm(points - WALK.truth(walk()[0].rest), axis=2).mean() < CLOSE and "strain" in written[0].fields
    assert played(tmp_path / "a.glb") == pytest.approx(points, abs=1e-5)
    assert Image.open("a.gif").n_frames == 5 and command("view", "out", "-o", "sheet.png").stderr == ""

    assert command("track", *sorted(f"walk/{name}" for name in names[1:3]), "-o", "out").status == 0
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["Dog 10.ply", "Dog 9.ply", "confidence.csv"]
    assert gwkit.load("out/Dog 10.ply").faces.tolist() == walk()[1].shape.faces.tolist()
    assert "also an input" in command("track", "walk", "-o", "walk").stderr
