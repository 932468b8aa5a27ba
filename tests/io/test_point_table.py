import numpy as np
import pytest

from tests.io.cloud_damage import assert_survives_damage
from tests.io.shape_files import Reader, lines

RNG = np.random.default_rng(0)
POINTS, NORMALS = RNG.normal(size=(2, 12, 3))
POINTS[4] = np.nan
NORMALS /= np.linalg.norm(NORMALS, axis=1, keepdims=True)
COLORS = RNG.integers(256, size=(12, 3))
PARTS = dict(p=POINTS, n=NORMALS, c=COLORS, k=np.arange(12), i=RNG.integers(256, size=12), a=np.full(12, 255))
PARTS |= dict(zip("xyz", POINTS.T, strict=True))


@pytest.mark.parametrize(
    ("extension", "header", "separator", "layout"),
    [
        ("xyz", "", " ", "p"),
        ("XYZ", "", " ", "pca"),
        ("xyz", "", " ", "pnc"),
        ("xyzn", "", " ", "pn"),
        ("xyzrgb", "", " ", "pc"),
        ("pts", "12\n", " ", "pic"),
        ("pts", "", " ", "p"),
        ("txt", "", "\t", "kp"),
        ("txt", "", " ", "xy"),
        ("asc", "//X,Y,Z,R,G,B,Nx,Ny,Nz\n", ",", "pcn"),
        ("csv", "Site 4\nNorthing;Easting;Height (m)\n", ";", "yxz"),
        ("csv", ",z,Y,x\n", ",", "kzyx"),
        ("csv", ",0,1,2\n", ",", "kp"),
        ("csv", "id,x,y,intensity\n", ",", "kxyi"),
        ("csv", '"Normals:0","Normals:1","Normals:2","Points:0","Points:1","Points:2"\n', ",", "np"),
        ("tsv", "red\tgreen\tblue\tpos_x\tpos_y\tpos_z\n", "\t", "cp"),
    ],
)
def test_round_trip_and_damage(tmp_path, extension, header, separator, layout):
    read = Reader(tmp_path / f"cloud.{extension}")
    text = header + lines(np.column_stack([PARTS[part] for part in layout]).tolist()).replace(" ", separator)
    shape = read(text)
    np.testing.assert_array_equal(shape.points, POINTS if set("pz") & set(layout) else POINTS[:, :2])
    np.testing.assert_array_equal(shape.normals, NORMALS if "n" in layout else None)
    np.testing.assert_array_equal(shape.colors, COLORS / 255 if "c" in layout else None)
    assert_survives_damage(read, text.encode(), np.random.default_rng(0), counted=header == "12\n", trials=10)


def test_each_scan_of_a_pts_file_is_counted(tmp_path):
    read = Reader(tmp_path / "scans.pts")
    assert len(read("2\n1 2 3\n4 5 6\n1\n7 8 9\n")) == 3
    assert "line 4: 2 points are declared, but 1 follow" in read.refusal("2\n1 2 3\n4 5 6\n2\n7 8 9\n")


def test_one_column_is_refused(tmp_path):
    assert "only one number" in Reader(tmp_path / "labels.txt").refusal("1\n2\n3\n")


def test_column_numbers_are_not_taken_for_a_point(tmp_path):
    assert "a point or a header" in Reader(tmp_path / "frame.csv").refusal("0,1,2\n0.5,1.5,2.5\n")


def test_a_row_of_totals_is_not_a_point(tmp_path):
    assert len(Reader(tmp_path / "sheet.csv")("id,x,y,z\n1,1,2,3\n2,4,5,6\nTotal,5,7,9\n")) == 2
