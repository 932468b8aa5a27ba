import io
import struct

import laspy
import numpy as np
import pytest

import gwkit
from tests.io.cloud_damage import assert_survives_damage
from tests.io.shape_files import Reader

OFFSET = [665000.0, 5648000.0, 200.0]
STEPS = np.random.default_rng(0).integers(-(10**6), 10**6, (20, 3))
COLORS = np.random.default_rng(1).integers(256, size=(20, 3))


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path / "cloud.las")


def las(colors=COLORS, count=20):
    """Version 1.2, with records of format 2."""
    header = struct.pack("<4s20x2B68xHIIBHI20x", b"LASF", 1, 2, 227, 227, 0, 2, 26, count)
    header += struct.pack("<6d48x", *[0.001] * 3, *OFFSET)
    return header + b"".join(struct.pack("<3i8x3H", *p, *c) for p, c in zip(STEPS, colors, strict=True))


def laz():
    pytest.importorskip("lazrs")
    file = io.BytesIO()
    laspy.read(io.BytesIO(las())).write(file, do_compress=True)
    return file.getvalue()


@pytest.mark.parametrize("write", [las, laz, lambda: las(COLORS * 257)])
def test_round_trip_and_damage(read, write):
    shape = read(write())
    np.testing.assert_array_equal(shape.points, STEPS * 0.001 + OFFSET)
    np.testing.assert_allclose(shape.colors, COLORS / 255)
    assert_survives_damage(read, write(), np.random.default_rng(0), trials=150)


def test_unfilled_colors_are_none(read):
    assert read(las(0 * COLORS)).colors is None


def test_a_huge_count_is_refused(read):
    assert "4000000000 points" in read.refusal(las(count=4 * 10**9))


def test_laz_names_its_extra(read, monkeypatch):
    monkeypatch.setattr("gwkit.io.formats.las.reader.find_spec", lambda name: None)
    assert "gwkit[laz]" in read.refusal(laz())


@pytest.mark.parametrize("point_format", [1, 7])
def test_a_withheld_point_keeps_its_number_and_has_no_position(tmp_path, point_format):
    file = laspy.create(point_format=point_format, file_version="1.4")
    file.x, file.y, file.z = np.arange(12.0).reshape(3, 4)
    file.withheld = np.array([0, 1, 0, 0])
    file.write(tmp_path / "a.las")
    assert np.array_equal(gwkit.load(tmp_path / "a.las").points[:, 0], [0, np.nan, 2, 3], equal_nan=True)
