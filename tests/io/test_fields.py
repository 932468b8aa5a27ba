"""What a file holds for each vertex comes out again, as other libraries read it."""

import json
from dataclasses import replace

import laspy
import numpy as np
import pyproj
import pytest
import trimesh
import vtk
from vtk.util.numpy_support import vtk_to_numpy

import gwkit
from tests.matching.measures import ROTATION, dog
from tests.viewer.sheets import matched

RNG = np.random.default_rng(0)
POINTS = RNG.random((30, 3)) * [40, 30, 5]
FIELDS = {"label": RNG.integers(-5, 5, 30).astype("i2"), "depth": RNG.random(30), "scan id": np.arange(30, dtype="u1")}
CLOUD = gwkit.Shape(POINTS, normals=np.tile([0.0, 0.6, 0.8], (30, 1)), fields=FIELDS)
FOOT = 1200 / 3937


def survey(path, points, system, scales=(0.001,) * 3, point_format=6, version="1.4"):
    header = laspy.LasHeader(point_format=point_format, version=version)
    header.scales, header.offsets = scales, np.floor(points.min(0))
    header.add_crs(pyproj.CRS(system))
    header.add_extra_dim(laspy.ExtraBytesParams("echo", "f4"))
    header.vlrs.append(laspy.VLR("surveyor", 7, record_data=b"flight 12"))
    data = laspy.LasData(header)
    data.x, data.y, data.z = points.T
    rows = np.arange(len(points))
    data.classification, data.gps_time, data.echo = rows % 9, 3e8 + rows / 7, rows / 4
    data.write(path)
    return path


def transform():
    return np.block([[ROTATION, np.array([[3.0], [2], [1]])], [np.eye(4)[3]]])


@pytest.mark.parametrize("extension", [".ply", ".vtp", ".las", ".laz", ".csv", ".tsv", ".xyz"])
def test_fields_survive_a_saved_match_and_a_move_and_normals_turn(tmp_path, extension):
    gwkit.save_match(matched(CLOUD, gwkit.Shape(POINTS), np.arange(30), transform()), tmp_path / "m.npz")
    gwkit.save(gwkit.load_match(tmp_path / "m.npz").wrapped, tmp_path / f"w{extension}")
    found = gwkit.load(tmp_path / f"w{extension}")
    np.testing.assert_allclose(found.points, POINTS @ ROTATION.T + [3, 2, 1], atol=1e-5)
    np.testing.assert_allclose(found.normals, CLOUD.normals @ ROTATION.T, atol=1e-6)
    fields = {name.replace("_", " "): values for name, values in found.fields.items()}
    for name, values in FIELDS.items():
        assert np.array_equal(fields[name], values) and (fields[name].dtype.kind == "f") == (name == "depth")


def test_vtk_and_trimesh_read_the_fields(tmp_path):
    mesh = replace(CLOUD, faces=np.array([[0, 1, 2], [2, 1, 3]]))
    gwkit.save(mesh, tmp_path / "a.ply")
    raw = trimesh.load(tmp_path / "a.ply", process=False).metadata["_ply_raw"]["vertex"]["data"]
    assert np.array_equal(raw["label"], FIELDS["label"]) and raw["label"].dtype == np.int16
    gwkit.save(replace(mesh, fields={"a<b>": np.tile(["ear", "paw"], 15), "uv": POINTS[:, :2]}), tmp_path / "a.vtp")
    reader = vtk.vtkXMLPolyDataReader()
    reader.SetFileName(str(tmp_path / "a.vtp"))
    reader.Update()
    data = reader.GetOutput().GetPointData()
    assert data.GetAbstractArray("a<b>").GetValue(3) == "paw" and reader.GetOutput().GetNumberOfPolys() == 2
    assert np.array_equal(vtk_to_numpy(data.GetArray("uv")), POINTS[:, :2])


def test_one_warning_names_what_is_lost_and_a_format_that_keeps_it(tmp_path):
    with pytest.warns(gwkit.GwkitWarning, match=r"\.obj cannot hold the fields 'label'.*write \.ply") as caught:
        gwkit.save(CLOUD, tmp_path / "a.obj")
    assert len(caught) == 1


def test_info_lists_fields_and_transfer_takes_their_names(command, tmp_path):
    shape = dog("standing", 800).shape
    side = (shape.points[:, 0] > 0).astype("f4") * 5
    gwkit.save(replace(shape, fields={"side": side}), tmp_path / "a.ply")
    gwkit.save(gwkit.Shape(shape.points @ ROTATION, shape.faces), tmp_path / "b.ply")
    assert "side: float32" in command("info", tmp_path / "a.ply").stdout
    words = tmp_path / "a.ply", tmp_path / "b.ply", "--values", "side", "-o", tmp_path / "c.ply", "--json"
    [target] = json.loads(command("transfer", *words).stdout)["targets"]
    assert target["doubts"] == [] and np.array_equal(gwkit.load(tmp_path / "c.ply").fields["side"], side)


@pytest.mark.parametrize(("point_format", "version", "name"), [(1, "1.2", "b.las"), (6, "1.4", "b.laz")])
def test_a_las_file_comes_back_whole(tmp_path, point_format, version, name):
    path = survey(
        tmp_path / "a.las", np.add(POINTS, [5e5, 5.4e6, 300]), "EPSG:25832", (0.001,) * 3, point_format, version
    )
    gwkit.save(gwkit.load(path), tmp_path / name)
    before, after = laspy.read(path), laspy.read(tmp_path / name)
    assert after.points.array.tobytes() == before.points.array.tobytes() and after.header.version == version
    assert after.header.parse_crs().to_epsg() == 25832
    assert after.header.vlrs.get_by_id("surveyor")[0].record_data == b"flight 12"


def test_feet_are_matched_with_metres_and_come_out_in_the_targets_system(tmp_path):
    points = dog("standing", 800).shape.points * 30 + [3e5, 6e4, 20]
    feet, metres = (
        survey(tmp_path / "a.las", points / FOOT, "EPSG:2263"),
        survey(tmp_path / "b.las", points, "EPSG:32118"),
    )
    gwkit.save(gwkit.align([metres, feet]).moved(1), tmp_path / "moved.las")
    moved = laspy.read(tmp_path / "moved.las")
    np.testing.assert_allclose(moved.xyz, points, rtol=0, atol=0.01)
    assert moved.header.parse_crs().to_epsg() == 32118 and np.array_equal(moved.echo, np.arange(len(points)) / 4)
    assert gwkit.match(feet, metres).settings["scale"] == pytest.approx(FOOT)


def test_degrees_become_lengths_and_go_back_as_degrees(tmp_path):
    path = survey(tmp_path / "a.las", POINTS * [1e-5, 1e-5, 1] + [9, 60, 0], "EPSG:4326", (1e-8, 1e-8, 1e-3))
    with pytest.warns(gwkit.GwkitWarning, match="degrees"):
        shape = gwkit.load(path)
    degrees = laspy.read(path).xyz
    length = pyproj.Geod(ellps="WGS84").line_length(*degrees[:2, :2].T)
    assert np.linalg.norm(shape.points[0, :2] - shape.points[1, :2]) == pytest.approx(length, rel=1e-3)
    gwkit.save(shape, tmp_path / "b.las")
    np.testing.assert_allclose(laspy.read(tmp_path / "b.las").xyz, degrees, rtol=0, atol=1e-7)
