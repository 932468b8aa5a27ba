import io
import tracemalloc
import zipfile

import numpy as np
import pytest

from gwkit.errors import FileError
from gwkit.io.arrays import read_array
from tests.io.cloud_damage import assert_survives_damage
from tests.io.shape_files import PYRAMID, TRIANGLES, Reader, assert_pyramid, assert_well_formed

pytestmark = pytest.mark.filterwarnings("error")


def npy(array, version=None):
    file = io.BytesIO()
    np.lib.format.write_array(file, np.asarray(array), version)
    return file.getvalue()


def npz(save=np.savez, **arrays):
    file = io.BytesIO()
    save(file, **arrays)
    return file.getvalue()


@pytest.mark.parametrize("dtype", ["<f8", ">f4", "f2", "i2", "u1"])
@pytest.mark.parametrize("version", [(1, 0), (2, 0), (3, 0)])
def test_arrays_are_reread(tmp_path, dtype, version):
    rng = np.random.default_rng(0)
    for order in "CF" * 3:
        points = (100 * rng.random(rng.integers(1, 9, 2))).astype(dtype, order=order)
        assert Reader(tmp_path / "a.npy")(npy(points, version)).points.tolist() == points.tolist()


def test_records(tmp_path):
    fields = [(name, "f4") for name in ("Z", "Y", "X", "nx", "ny", "nz")] + [(name, "u1") for name in "rgb"]
    shape = Reader(tmp_path / "a.npy")(npy(np.array([(3, 2, 1, 0, 0, 1, 255, 51, 0)], fields)))
    assert np.hstack([shape.points, shape.normals, shape.colors]).tolist() == [[1, 2, 3, 0, 0, 1, 1, 0.2, 0]]


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize("keys", ["points faces colors normals", "V F rgb VN"])
def test_archives(tmp_path, save, keys):
    arrays = dict(zip(keys.split(), [PYRAMID, TRIANGLES, [[255, 51, 0, 9]] * 5, PYRAMID], strict=True))
    shape = Reader(tmp_path / "a.npz")(npz(save, notes={"never": "unpickled"}, **arrays))
    assert_pyramid(shape)
    assert shape.colors.tolist() == [[1, 0.2, 0]] * 5
    assert shape.normals.tolist() == PYRAMID


FAULTS = {
    "pickled objects": ("a.npy", npy([{}])),
    "its shape is (3,)": ("a.npy", npy([1, 2, 3])),
    "save real numbers": ("a.npy", npy([[1j]])),
    "promises 21,600,000,000 bytes": ("a.npy", npy(PYRAMID).replace(b"(5, 3), }" + b" " * 8, b"(900000000, 3), }")),
    "it holds 'a', 'b'": ("a.npz", npz(a=PYRAMID, b=PYRAMID)),
    "row 0: a face uses vertex 7": ("a.npz", npz(v=PYRAMID, f=[[0, 1, 7]])),
    "count from 1": ("a.npz", npz(v=PYRAMID, f=np.add(TRIANGLES, 1))),
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults_are_named(tmp_path, message):
    name, data = FAULTS[message]
    assert message in Reader(tmp_path / name).refusal(data)


def test_a_boastful_archive_allocates_nothing(tmp_path):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("points.npy", npy(PYRAMID))
        archive.filelist[0].file_size = 1 << 30
    tracemalloc.start()
    try:
        assert "claims to unpack" in Reader(tmp_path / "a.npz").refusal(file.getvalue())
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", ["a.npy", "a.npz"])
def test_damage(tmp_path, name):
    data = npy(PYRAMID) if name == "a.npy" else npz(np.savez_compressed, v=PYRAMID, f=TRIANGLES)
    assert_survives_damage(Reader(tmp_path / name), data, np.random.default_rng(0), trials=200)


@pytest.mark.parametrize("shape", [(4,), (4, 1), (1, 4), (4, 4), (300, 300)])
def test_plain_arrays(tmp_path, shape):
    array = np.random.default_rng(0).random(shape)
    np.save(tmp_path / "a.npy", array)
    np.savez(tmp_path / "a.npz", array)
    np.savetxt(tmp_path / "a.txt", array)
    np.savetxt(tmp_path / "a.CSV", array, delimiter=",", header="distances")
    for path in tmp_path.iterdir():
        np.testing.assert_array_equal(read_array(path), array.squeeze(), strict=True)


@pytest.mark.parametrize(
    ("name", "data"), [("a.npz", npz(a=[1], b=[2])), ("a.npy", npy(1)), ("a.txt", b"1 2\n3\n4 5\n")], ids=range(3)
)
def test_what_is_not_a_plain_array(tmp_path, name, data):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(FileError) as caught:
        read_array(tmp_path / name)
    assert_well_formed(caught.value, tmp_path / name)
