"""`gwkit.compare` and its command, on shapes whose deviation is known."""

import json
from dataclasses import replace

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

import gwkit
from assets.changes import dented, slope, wedge
from gwkit import Shape
from gwkit.geometry.transforms import apply, homogeneous

NUDGE = homogeneous(Rotation.from_rotvec([0.004, -0.002, 0.01]).as_matrix(), np.array([0.3, -0.2, 0.2]))


def rms(values):
    return np.sqrt(np.nanmean(np.square(values)))


@pytest.fixture(scope="module")
def part():
    points, deviation = dented(wedge(), 8000)
    return Rotation.from_rotvec([2, -1, 0.5]).apply(points) + 300, deviation


def test_a_dent_and_a_bump_are_measured_and_located(part):
    found = gwkit.compare(part[0], wedge(), 0.15)
    assert rms(found.deviation - part[1]) < 0.004
    assert found.statistics["within"] == pytest.approx(np.mean(np.abs(part[1]) <= 0.15), abs=0.002)
    assert [region.worst for region in found.regions] == pytest.approx([part[1].min(), part[1].max()], abs=0.01)
    assert found.regions[0].position == pytest.approx((30, 24, 26), abs=3)
    assert np.array_equal(found.scan.fields["deviation"], found.deviation)
    assert found.scan.points == pytest.approx(apply(found.transform, part[0]))


@pytest.mark.filterwarnings("ignore:the shapes fit each other poorly")  # a box has few features, and none is met
def test_shrinkage_shows_and_is_not_fitted_away():
    box = trimesh.creation.box([60, 40, 30])
    points, faces = trimesh.sample.sample_surface(box, 6000, seed=0)
    true = -0.01 * np.abs((points * box.face_normals[faces]).sum(1))
    assert rms(gwkit.compare(0.99 * points, box).deviation - true) < 0.03  # of 0.2


@pytest.mark.filterwarnings("ignore:.*only weakly")  # for `align`, so much change makes a link weak
@pytest.mark.parametrize("seed", range(3))
def test_snow_does_not_pull_the_alignment(seed):
    (summer, _), (winter, depth) = slope(seed=seed, ground=seed), slope(snow=0.2, seed=seed + 10, ground=seed)
    found = gwkit.compare(apply(NUDGE, winter), summer)
    assert np.nanmean(found.deviation[depth > 0]) == pytest.approx(depth[depth > 0].mean(), abs=0.02)
    assert abs(np.nanmean(found.deviation[depth == 0])) < 0.005
    assert np.abs(gwkit.align([summer, apply(NUDGE, winter)]).moved(1).points - winter).mean() < 0.015


def test_another_slope_is_in_doubt():
    with pytest.warns(gwkit.GwkitWarning, match="fit each other poorly"):
        gwkit.compare(slope(3000, ground=1)[0], slope(3000)[0])


@pytest.mark.slow
def test_stable_ground_decides_where_most_has_changed(tmp_path):
    summer, (winter, depth) = Shape(slope()[0], fields={"class": np.zeros(6000)}), slope(snow=1, seed=1)
    is_bare = depth > 0  # here the snow lies on the other three fifths, and evenly
    winter[:, 2] += 0.2 * ~is_bare - depth
    scan = Shape(apply(NUDGE, winter), fields={"class": np.where(is_bare, 6, 2)})
    np.savetxt(tmp_path / "mask.txt", is_bare, "%d")
    assert np.nanmean(gwkit.compare(scan, summer).deviation[is_bare]) < -0.1
    for stable in "class=5,6", is_bare, tmp_path / "mask.txt":
        assert np.nanmean(gwkit.compare(scan, summer, stable=stable).deviation[~is_bare]) == pytest.approx(
            0.2, abs=0.02
        )
    for stable in "class=6", [None, is_bare]:
        moved = gwkit.align([summer, scan], stable=stable, init="placed").moved(1)
        assert np.abs(moved.points - winter).mean() < 0.015


@pytest.mark.parametrize("bowl", [-0.5, 0.5])
@pytest.mark.parametrize("is_mesh", [False, True])
def test_above_a_terrain_is_positive_on_a_hill_and_in_a_valley(bowl, is_mesh):
    from scipy.spatial import Delaunay

    flat = np.random.default_rng(0).uniform(-1, 1, (2000, 2))
    ground = np.column_stack([flat, bowl * (flat**2).sum(1)])
    reference = Shape(ground, Delaunay(flat).simplices if is_mesh else None)
    found = gwkit.compare([[0, 0, 0.1], [0, 0, -0.2], [1.5, 0, 2 * bowl], [np.nan] * 3], reference, align=False)
    assert found.deviation == pytest.approx([0.1, -0.2, np.nan, np.nan], abs=0.003, nan_ok=True)


@pytest.mark.parametrize("step", [1, -1])
def test_a_cavity_is_outside_even_if_the_file_is_inside_out(step):
    outer, inner = trimesh.creation.box([4, 4, 4]), trimesh.creation.box([2, 2, 2])
    faces = np.vstack([outer.faces, inner.faces[:, ::-1] + 8])[:, ::step]
    solid, points = Shape(np.vstack([outer.vertices, inner.vertices]), faces), [[0, 0, 0.7], [0, 0, 1.2], [0, 0, 2.1]]
    assert gwkit.compare(points, solid, align=False).deviation == pytest.approx([0.3, -0.2, 0.1])


def test_noise_and_strays_make_no_region_but_a_probed_point_does():
    box = trimesh.creation.box([60, 40, 30])
    points, faces = trimesh.sample.sample_surface(box, 20_000, seed=0)
    offsets = np.random.default_rng(0).normal(0, 0.03, 20_000) + 5 * (np.arange(20_000) < 10)
    scan = points + offsets[:, None] * box.face_normals[faces]
    dense, probed = (gwkit.compare(each, box, 0.1, align=False) for each in (scan, scan[9:30]))
    assert dense.statistics["within"] < 0.9995 and not dense.regions
    assert [region.worst for region in probed.regions] == pytest.approx([offsets[9]])


def test_declared_units_are_converted():
    box = trimesh.creation.box([2, 2, 2])
    in_feet = Shape([[0, 0, 1.1 / 0.3048]], frame=gwkit.attributes.Frame({}, unit=0.3048))
    in_metres = replace(Shape(box.vertices, box.faces), frame=gwkit.attributes.Frame({}, unit=1.0))
    assert gwkit.compare(in_feet, in_metres, align=False).deviation == pytest.approx([0.1])


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (dict(stable="klass=2"), "neither a file nor a field of shape.*one of class"),
        (dict(stable="class=7"), "no point has .class=7.*values, 2"),
        (dict(stable="class=rock"), "holds numbers"),
        (dict(stable="class", align=False), "stable guides the alignment"),
        (dict(tolerance=-1), "tolerance"),
    ],
)
def test_bad_options_are_named(given, words):
    with pytest.raises(gwkit.InputError, match=words):
        gwkit.compare(Shape(np.eye(3), fields={"class": [2, 2, 2]}), wedge(), **given)


def test_the_command_writes_all_and_exits_with_3_beyond_the_tolerance(part, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gwkit.save(Shape(part[0], fields={"intensity": np.arange(8000)}), "scan.ply")
    wedge().export("model.stl")
    outputs = "-o", "d.ply", "-o", "d.png", "-o", "d.html", "--transform", "m.txt"
    outcome = command("compare", "scan.ply", "model.stl", "--tolerance", 0.2, *outputs)
    assert (outcome.status, outcome.stderr) == (3, "") and "2 regions" in outcome.stdout
    fields = gwkit.load("d.ply").fields
    assert rms(fields["deviation"] - part[1]) < 0.004 and fields["intensity"][-1] == 7999
    assert all((tmp_path / name).stat().st_size > 10_000 for name in ("d.png", "d.html"))
    outcome = command("compare", "scan.ply", "model.stl", "--tolerance", 0.6, "--init", "m.txt", "--json")
    assert outcome.status == 0 and json.loads(outcome.stdout)["rms"] == pytest.approx(rms(part[1]), rel=0.02)
    assert command("compare", "scan.ply", "model.stl", "--init", "m.txt", "--transform", "m.txt").status == 1
