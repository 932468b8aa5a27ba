"""Landmarks given by their coordinates."""

import json

import numpy as np
import pytest

from gwkit import GwkitWarning, InputError, Shape
from gwkit.io.landmarks import as_landmarks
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
