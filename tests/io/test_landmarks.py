"""Landmarks given by their coordinates."""

import json
import warnings

import numpy as np
import pytest

import gwkit
from gwkit import GwkitWarning, InputError, Shape
from gwkit.io.formats.landmarks.point_list import PointList
from gwkit.io.landmark_files import save_landmarks
from gwkit.io.landmarks import as_landmarks, located
from gwkit.io.pairs import as_known_pairs
from tests.viewer.sheets import sheet

SOURCE = Shape(sheet().points + np.array([3, 4, 5]), sheet().faces, name="source")
TARGET = Shape(SOURCE.points[::-1] * 2, name="target")
PAIRS, NAMES = [[21, 7], [130, 250], [388, 91]], ["nose", "left ear", "tail"]
OWN, THEIRS = (shape.points[np.array(PAIRS)[:, side]] + 0.1 for side, shape in enumerate((SOURCE, TARGET)))
RAS = np.array([-1, -1, 1])


def markups(points, system="LPS", names=NAMES, **more):
    listed = [{"label": name, "position": list(point), **more} for name, point in zip(names, points, strict=True)]
    return json.dumps({"markups": [{"type": "Fiducial", "coordinateSystem": system, "controlPoints": listed}]})


def rows(template, points):
    return "".join(template.format(name, *point) + "\r\n" for name, point in zip(NAMES, points, strict=True))


FIDUCIAL = '7,{1},{2},{3},0,0,0,1,1,1,0,"{0}",,,2,0'
FILES = {
    "lps.mrk.json": markups(OWN),
    "ras.mrk.json": markups(OWN * RAS, "RAS"),
    "lps.fcsv": "# Markups fiducial file version = 5.2\r\n# CoordinateSystem = LPS\r\n" + rows(FIDUCIAL, OWN),
    "old.fcsv": "# CoordinateSystem = 0\n" + rows(FIDUCIAL, OWN * RAS),
    "named.csv": "x,y,z,name\n" + rows("{1},{2},{3},{0}", OWN),
    "ras.csv": "label,r,a,s,defined\n" + rows("{0},{1},{2},{3},1", OWN * RAS),
    "bare.tsv": rows("{0}\t{1}\t{2}\t{3}", OWN),
}


def saved(folder, name, text):
    (folder / name).write_bytes(text.encode())
    return folder / name


@pytest.mark.parametrize("name", FILES)
def test_each_kind_of_file_gives_the_nearest_vertices(name, tmp_path):
    path = saved(tmp_path, name, FILES[name])
    assert as_landmarks(path, "").names == NAMES
    assert as_known_pairs([path, THEIRS], SOURCE, TARGET).tolist() == PAIRS


def test_one_table_may_hold_both_ends(tmp_path):
    np.savetxt(tmp_path / "both.txt", np.hstack([OWN, THEIRS]))
    for given in tmp_path / "both.txt", np.hstack([OWN, THEIRS]), (OWN.tolist(), THEIRS), PAIRS:
        assert as_known_pairs(given, SOURCE, TARGET).tolist() == PAIRS
    assert as_known_pairs(PAIRS[:2], SOURCE, TARGET).tolist() == PAIRS[:2]


def test_lists_pair_up_by_name_and_skip_what_was_not_placed(tmp_path):
    own = saved(tmp_path, "a.mrk.json", markups(OWN).replace('"tail"', '"tail", "positionStatus": "missing"'))
    theirs = saved(tmp_path, "b.mrk.json", markups(THEIRS[::-1], names=NAMES[::-1]))
    assert as_known_pairs([own, theirs], SOURCE, TARGET).tolist() == PAIRS[:2]


def test_a_mesh_in_ras_coordinates_is_noticed(tmp_path):
    with pytest.warns(GwkitWarning, match="source is taken to be in RAS"):
        found = as_known_pairs([saved(tmp_path, "a.mrk.json", markups(OWN, "RAS")), THEIRS], SOURCE, TARGET)
    assert found.tolist() == PAIRS


@pytest.mark.parametrize(
    ("given", "cause"),
    [((OWN * 25.4, THEIRS), "off source"), ((OWN, THEIRS[:2]), "holds 2"), ((OWN[:, :2], THEIRS), "2 coord")],
)
def test_landmarks_that_do_not_fit_are_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        as_known_pairs(given, SOURCE, TARGET)


@pytest.mark.parametrize("name", ["lps.fcsv", "named.csv"])
def test_one_shapes_landmarks_are_no_pairs(name, tmp_path):
    with pytest.raises(InputError, match="two files"):
        as_known_pairs([saved(tmp_path, name, FILES[name])], SOURCE, TARGET)


@pytest.mark.parametrize(("name", "text"), [("a.json", "[1]"), ("a.json", '{"markups": []}'), ("a.fcsv", "1,x,2")])
def test_a_damaged_list_is_refused(name, text, tmp_path):
    with pytest.raises(InputError, match=name):
        as_landmarks(saved(tmp_path, name, text), "")


WRITTEN = ["a.tps", "a.pts", "a.pp", "a.fcsv", "a.mrk.json"]
MISSING = {
    "na.tps": "LM3=3\n{0}\nNA NA NA\n{1}\nID=0\n",
    "dig.tps": "lm3=3\r\n{0}\r\n-1 -1 -1\r\n{1}\r\nIMAGE=a.jpg\r\nSCALE=1,0\r\n",
    "editor.pts": "Version 1.0\n3\nS0 {0}\nS1 9.999e+003 9.999e+003 9.999e+003\nS2 {1}\n",
    "nines.txt": "{0}\n-9999 -9999 -9999\n{1}\n",
    "origin.txt": "{0}\n0 0 0\n{1}\n",
    "largest.txt": "{0}\n3.4e38 3.4e38 3.4e38\n{1}\n",
    "blank.csv": "name,x,y,z\na,{2}\nb,,,\nc,{3}\n",
    "slicer.csv": "label,l,p,s,defined\na,{2},1\nb,{2},0\nc,{3},1\n",
    "status.fcsv": "# CoordinateSystem = LPS\n1,{2},0,0,0,1,1,1,1,a,,\r,2,0\n2,{2},0,0,0,1,1,1,1,b,,\r,3,0\n3,{3}\n",
}


@pytest.mark.parametrize("name", WRITTEN)
def test_what_is_written_is_read_again(name, tmp_path):
    points, names = np.array([[1e-7, -2.5, 1 / 3], [np.nan] * 3, [4, 5, 6e8]]), ["<a&b>", "ü", "c,d"]
    save_landmarks([PointList(names, points)], tmp_path / name)
    found = as_landmarks(tmp_path / name, "")
    np.testing.assert_array_equal(found.points, points)
    assert found.names == (["1", "2", "3"] if name == "a.tps" else names)


@pytest.mark.filterwarnings("ignore:.*taken as missing")
@pytest.mark.parametrize("name", MISSING)
def test_a_missing_landmark_stays_missing(name, tmp_path):
    text = MISSING[name].format(*(mark.join(map(str, OWN[at])) for mark in " ," for at in (0, 2)))
    assert as_known_pairs([saved(tmp_path, name, text), THEIRS], SOURCE, TARGET).tolist() == PAIRS[::2]


def test_a_landmark_far_off_is_named_and_a_corner_at_the_origin_is_kept():
    with pytest.warns(GwkitWarning, match="do not lie on source: 2$"):
        located(as_landmarks(OWN + np.array([[0], [500], [0]]), "given"), SOURCE)
    shifted = Shape(SOURCE.points - SOURCE.points[21], SOURCE.faces)
    assert located(as_landmarks(shifted.points[[21, 130]], ""), shifted).places.nearest.tolist() == [21, 130]


def test_a_tps_file_gives_the_specimen_of_that_name_with_its_curves_and_scale(tmp_path):
    text = "LM3=1\n1 2 3\nID=other\nLM3=1\n1 2 3\nCURVES=1\nPOINTS=1\n4 5 6\nIMAGE=C:\\a\\Skull 7.jpg\nID=1\nSCALE=2\n"
    path = saved(tmp_path, "all.tps", text)
    assert as_landmarks(path, "", "scans/skull 7.ply").points.tolist() == [[2, 4, 6], [8, 10, 12]]
    with pytest.raises(InputError, match="2 specimens, and none of them named 'third'"):
        as_landmarks(path, "", "third.ply")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.tps", "LM3=2\n1 2 3\n"),
        ("a.tps", "LM3=1\n1 2 3\n4 5 6\n"),
        ("a.tps", "LM3=x\n"),
        ("a.pts", "Version 1.0\n2\nS0 1 2 3\n"),
        ("a.pp", '<PickedPoints><point x="1" y="2"/></PickedPoints>'),
        ("a.pp", '<!DOCTYPE a [<!ENTITY b "1">]><a><point x="&b;" y="2" z="3"/></a>'),
    ],
)
def test_a_damaged_file_of_another_tool_is_refused(name, text, tmp_path):
    with pytest.raises(InputError, match=name):
        as_landmarks(saved(tmp_path, name, text), "")


@pytest.mark.parametrize("name", ["a.ply", "a.obj"])
def test_a_declared_convention_is_kept_and_honoured(name, tmp_path):
    gwkit.save(Shape(SOURCE.points, SOURCE.faces, convention="RAS"), tmp_path / name)
    marks = saved(tmp_path, "a.mrk.json", markups(OWN * RAS))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert as_known_pairs([marks, THEIRS], gwkit.load(tmp_path / name), TARGET).tolist() == PAIRS


@pytest.mark.parametrize("compressor", ["None", "ZLib", "LZ4"])
@pytest.mark.parametrize("mode", ["Ascii", "Binary", "Appended", "raw"])
@pytest.mark.parametrize("header", [32, 64])
def test_the_convention_is_found_in_every_encoding_that_vtk_writes(mode, compressor, header, tmp_path):
    from vtkmodules import vtkCommonCore, vtkFiltersSources, vtkIOXML

    ball, field, writer = (
        vtkFiltersSources.vtkSphereSource(),
        vtkCommonCore.vtkStringArray(),
        vtkIOXML.vtkXMLPolyDataWriter(),
    )
    ball.Update()
    field.SetName("SPACE")
    field.InsertNextValue("RAS")
    ball.GetOutput().GetFieldData().AddArray(field)
    writer.SetInputData(ball.GetOutput())
    writer.SetFileName(str(tmp_path / "a.vtp"))
    writer.SetEncodeAppendedData(mode != "raw")
    for setting in (
        f"DataModeTo{mode.replace('raw', 'Appended')}",
        f"CompressorTypeTo{compressor}",
        f"HeaderTypeToUInt{header}",
    ):
        getattr(writer, f"Set{setting}")()
    writer.Write()
    assert gwkit.load(tmp_path / "a.vtp").convention == "RAS"
