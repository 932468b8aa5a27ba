import struct

import numpy as np
import pytest

from tests.io.cloud_damage import assert_survives_damage
from tests.io.shape_files import Reader, lines

ENCODINGS = ["ascii", "binary", "binary_compressed"]


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path / "cloud.pcd")


def lzf(plain):
    packed, at = b"", 0
    while at < len(plain):
        source = plain.rfind(plain[at : at + 4], max(at - 8192, 0), at) if at + 4 <= len(plain) else -1
        if source < 0:
            packed, at = packed + b"\0" + plain[at : at + 1], at + 1
        else:
            packed, at = packed + struct.pack(">H", 2 << 13 | at - source - 1), at + 4
    return packed


def pcd(encoding, fields):
    arrays = [values.reshape(len(values), -1) for values in fields.values()]
    count = len(arrays[0])
    header = lines(
        [
            ["FIELDS", *fields],
            ["SIZE", *(a.itemsize for a in arrays)],
            ["TYPE", *(a.dtype.kind.upper() for a in arrays)],
            ["COUNT", *(a.shape[1] for a in arrays)],
            [f"WIDTH {count // 2}\nHEIGHT 2\nPOINTS {count}\nDATA {encoding}"],
        ]
    ).encode()
    if encoding == "ascii":
        return header + lines([v for a in arrays for v in a[row].tolist()] for row in range(count)).encode()
    if encoding == "binary":
        return header + b"".join(a[row].tobytes() for row in range(count) for a in arrays)
    plain = b"".join(a.tobytes() for a in arrays)
    return header + struct.pack("<II", len(lzf(plain)), len(plain)) + lzf(plain)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize(("real", "color"), [("<f4", "<f4"), ("<f8", "<u4")])
def test_round_trip_and_damage(read, encoding, real, color):
    rng = np.random.default_rng(0)
    points, normals = rng.normal(size=(2, 12, 3)).astype(real)
    points[3] = np.nan
    colors = rng.integers(256, size=(12, 3))
    fields = dict(zip(["x", "y", "z", "normal_x", "normal_y", "normal_z"], [*points.T, *normals.T], strict=True))
    fields |= {"_": np.zeros((12, 4), "u1"), "histogram": rng.random((12, 5))}
    fields["rgb"] = (colors @ [65536, 256, 1]).astype("<u4").view(color)
    data = pcd(encoding, {name: fields[name] for name in rng.permutation(list(fields))})
    shape = read(data)
    np.testing.assert_array_equal(shape.points, points)
    np.testing.assert_array_equal(shape.normals, normals)
    np.testing.assert_allclose(shape.colors, colors / 255)
    assert_survives_damage(read, data, rng)


@pytest.mark.parametrize("printed", ["4.2108e+06", "4286611680", "8421600"])
def test_a_float_color_printed_either_way(read, printed):
    shape = read(f"FIELDS x y z rgb\nPOINTS 1\nDATA ascii\n1 2 3 {printed}\n")
    np.testing.assert_allclose(shape.colors * 255, [[128, 128, 224]])


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_huge_count_is_refused(read, encoding):
    assert "cut short" in read.refusal(f"FIELDS x y z\nPOINTS {10**15}\nDATA {encoding}\n1 2 3\n")
