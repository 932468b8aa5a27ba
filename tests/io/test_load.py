import os
import subprocess
import sys
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pytest
import trimesh

import gwkit
from gwkit.errors import FileError
from gwkit.io.shapes import load, save
from gwkit.shape import Shape
from tests.io.shape_files import (
    PYRAMID,
    TRIANGLES,
    Reader,
    assert_pyramid,
    assert_well_formed,
    binary_off,
    obj,
    off,
    pyramid_ply,
)

pytestmark = pytest.mark.filterwarnings("error")

TEXTS = {"a.ply": pyramid_ply("ascii").decode(), "a.obj": obj(), "a.off": off()}
BINARIES = {
    "little.ply": pyramid_ply("binary_little_endian", TRIANGLES),
    "big.ply": pyramid_ply("binary_big_endian"),
    "binary.off": binary_off(),
}
SAMPLES = {
    **{name: text.encode() for name, text in TEXTS.items()},
    **BINARIES,
    "normals.obj": (obj() + "vn 0 0 1\nf 1//1 2/1/1 -1//-1\n").encode(),
}


def random_shape(dimension=3):
    rng = np.random.default_rng(0)
    points, normals = rng.normal(size=(2, 40, dimension))
    return Shape(points, rng.integers(0, 38, (60, 3)), rng.integers(0, 256, (40, 3)) / 255, normals)


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_text_as_people_save_it(tmp_path, name, encoding):
    read = Reader(tmp_path / f"Ünï côde {name.upper()}")
    for line_end in "\n", "\r\n", "\r", "\r\r\n", " \n\t\n":
        shape = read(TEXTS[name].replace("\n", line_end).encode(encoding))
        assert_pyramid(shape)
        assert shape.name == str(read.path)


@pytest.mark.parametrize(
    ("name", "options"), [("a.ply", {}), ("a.ply", {"encoding": "ascii"}), ("a.obj", {}), ("a.off", {})]
)
def test_files_written_by_trimesh(tmp_path, name, options):
    mesh = trimesh.creation.icosphere(5)  # large enough that text is parsed in several chunks
    mesh.export(tmp_path / name, **options)
    shape = load(tmp_path / name)
    np.testing.assert_allclose(shape.points, mesh.vertices, atol=1e-7)
    np.testing.assert_array_equal(shape.faces, mesh.faces)


@pytest.mark.parametrize("name", ["a.ply", "a.OBJ"])
def test_saving_loses_nothing(tmp_path, name):
    shape = random_shape()
    shape.points[39] = np.nan
    save(shape, tmp_path / name)
    again = load(tmp_path / name)
    for field in "points", "faces", "colors", "normals":
        np.testing.assert_array_equal(getattr(again, field), getattr(shape, field))


@pytest.mark.parametrize("name", ["a.ply", "a.obj"])
def test_trimesh_reads_what_is_saved(tmp_path, name):
    shape = random_shape()
    save(shape, tmp_path / name)
    mesh = trimesh.load(tmp_path / name, process=False)
    np.testing.assert_array_equal(mesh.triangles, shape.points[shape.faces])
    np.testing.assert_allclose(mesh.visual.vertex_colors[mesh.faces, :3] / 255, shape.colors[shape.faces])


@pytest.mark.parametrize("name", ["a.ply", "a.obj"])
def test_planar_points_are_saved_at_height_zero(tmp_path, name):
    save(Shape([[1, 2], [3, 4]]), tmp_path / name)
    assert load(tmp_path / name).points.tolist() == [[1, 2, 0], [3, 4, 0]]


@pytest.mark.parametrize(
    ("name", "dimension", "message"), [("a.doc", 3, "cannot write '.doc'"), ("a.ply", 4, "4 coordinates")]
)
def test_what_cannot_be_saved_leaves_no_file(tmp_path, name, dimension, message):
    with pytest.raises(FileError, match=message):
        save(random_shape(dimension), tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_paths_that_are_not_shape_files(tmp_path):
    (tmp_path / "folder.ply").mkdir()
    (tmp_path / "empty.obj").touch()
    (tmp_path / "a.doc").write_text("text")
    cases = {
        "missing.ply": "no such file",
        "folder.ply": "is a folder",
        "empty.obj": "is empty",
        "a.doc": r"cannot read '\.doc' files; use one of .*\.ply",
    }
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe.ply")
        cases["pipe.ply"] = "a pipe"
    for name, message in cases.items():
        with pytest.raises(FileError, match=message) as caught:
            load(tmp_path / name)
        assert_well_formed(caught.value, tmp_path / name)


@pytest.mark.parametrize("name", ["two\nlines\x1b.ply", "nul\0.ply"])
def test_control_characters_in_a_path_are_escaped(name):
    with pytest.raises(FileError) as caught:
        load(name)
    assert str(caught.value).isprintable()


@pytest.mark.parametrize("name", TEXTS)
def test_a_mislabelled_file_is_told_its_extension(tmp_path, name):
    read = Reader(tmp_path / name)
    for other in SAMPLES:
        if other[-4:] != name[-4:]:
            assert f"rename it to end in {other[-4:]}" in read.refusal(SAMPLES[other])
    assert "unpack it" in read.refusal(b"7z\xbc\xaf" + SAMPLES[name])


@pytest.mark.parametrize("name", [*BINARIES, "a.ply", "a.off"])
def test_every_truncation_is_refused(tmp_path, name):
    read, data = Reader(tmp_path / name), SAMPLES[name]
    complete = len(data) if name in BINARIES else len(data.rstrip())
    for length in range(complete):
        assert read.refusal(data[:length])


@pytest.mark.parametrize("name", SAMPLES)
def test_corruption_gives_a_shape_or_a_one_line_error(tmp_path, name):
    warnings.simplefilter("ignore", gwkit.GwkitWarning)
    rng, read = np.random.default_rng(0), Reader(tmp_path / name)
    insertions = [
        b"",
        b"-",
        b"/",
        b"\n",
        b" ",
        b"\\\n",
        b"9" * 25,
        b"nan",
        b"1e999",
        b"\xff\xff\xff\x7f",
        b"\x1b",
    ]
    for _ in range(200):
        data = bytearray(SAMPLES[name])
        for at in rng.integers(len(data), size=rng.integers(1, 4)):
            data[at : at + rng.integers(3)] = [rng.bytes(1), *insertions][rng.integers(len(insertions) + 1)]
        try:
            assert len(read(bytes(data))) > 0
        except FileError as error:
            assert_well_formed(error, read.path)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("little.ply", b"vertex 5", b"vertex 900000000"),
        ("big.ply", b"face 3", b"face 9" + b"0" * 25),
        ("a.ply", b"vertex 5", b"vertex 900000000"),
        ("a.ply", b"3 0 1 4", b"900000000 0 1 4"),
        ("a.off", b"5 3 0", b"5 900000000 0"),
        ("binary.off", b"\0\0\0\5", b"\x7f\0\0\x7f"),
    ],
)
def test_a_boastful_header_allocates_nothing(tmp_path, name, old, new):
    tracemalloc.start()
    try:
        Reader(tmp_path / name).refusal(SAMPLES[name].replace(old, new))
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()


def test_loading_imports_nothing_heavy(tmp_path):
    save(Shape(PYRAMID), tmp_path / "a.ply")
    program = "import sys, gwkit; gwkit.load(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", program, tmp_path / "a.ply"]
    modules = subprocess.check_output(command, text=True, cwd=Path(__file__).parents[2]).split()
    assert not {"scipy", "trimesh", "numba", "open3d"} & set(modules)


@pytest.mark.parametrize(
    ("extension", "data"),
    [
        (".stl", trimesh.creation.box().export(file_type="stl")),
        (".glb", trimesh.creation.box().export(file_type="glb")),
        (".gltf", b'{"asset": {"version": "2.0"}}'),
        (".pcd", b"# .PCD v0.7\nVERSION 0.7\nFIELDS x y z\n"),
        (".las", b"LASF" + bytes(300)),
        (".npy", b"\x93NUMPY\1\0"),
        (".npz", b"PK\3\4" + bytes(26) + b"points.npy"),
    ],
    ids=range(7),
)
def test_other_formats_are_recognised(tmp_path, extension, data):
    assert f"rename it to end in {extension}" in Reader(tmp_path / "a.ply").refusal(data)
