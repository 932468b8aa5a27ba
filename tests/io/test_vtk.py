"""VTK's files, as VTK and meshio write them."""

from itertools import product

import meshio
import numpy as np
import pytest
import trimesh
from vtkmodules import vtkCommonCore, vtkCommonDataModel
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkFiltersCore import vtkStripper
from vtkmodules.vtkFiltersSources import vtkCellTypeSource

import gwkit
from tests.io.meshes import FACES, POINTS, assert_ball
from tests.io.vtk_files import filtered, vtk_ball, write_vtk

COLOURS = np.random.default_rng(0).integers(0, 256, (44, 3), np.uint8)
LEGACY = [("a.vtk", dict(FileVersion=version, FileType=kind)) for version in (42, 51) for kind in (1, 2)]
XML = [
    (name, dict(DataMode=mode, CompressorType=codec, EncodeAppendedData=encoded, HeaderType=header, ByteOrder=order))
    for name, (mode, encoded), codec, (header, order) in product(
        ("a.vtp", "a.vtu"), ((0, 1), (1, 1), (2, 1), (2, 0)), range(4), ((32, 1), (64, 0))
    )
]


def annotated():
    """With every kind of array that a reader must find its way past."""
    ball = vtk_ball()

    def named(name, array):
        array = numpy_to_vtk(array, deep=True) if isinstance(array, np.ndarray) else array
        array.SetName(name)
        return array

    for name, texts in ("notes", ["two words", "", "x" * 300]), ("SPACE", ["RAS"]):
        ball.GetFieldData().AddArray(strings := named(name, vtkCommonCore.vtkStringArray()))
        for text in texts:
            strings.InsertNextValue(text)
    ball.GetCellData().SetScalars(named("RGB", np.zeros((80, 3), np.uint8)))
    ball.GetCellData().AddArray(bits := named("flags", vtkCommonCore.vtkBitArray()))
    for at in range(80):
        bits.InsertNextValue(at % 2)
    data = ball.GetPointData()
    data.SetScalars(named("paint", COLOURS))
    data.SetNormals(named("outward", -POINTS))
    data.SetTCoords(named("uv", POINTS[:, :2].copy()))
    data.SetTensors(named("stress", np.ones((44, 9))))
    data.AddArray(named("1 odd name", np.arange(44)))
    data.AddArray(gaps := named("nan", np.full((44, 2), np.nan)))
    gaps.SetComponentName(1, "second")
    ball.GetPoints().GetData().GetRange(-1)  # adds metadata
    return ball


def test_every_encoding(tmp_path):
    for name, settings in LEGACY + XML:
        small_blocks = {} if name == "a.vtk" else {"BlockSize": 264}
        assert_ball(shape := gwkit.load(write_vtk(tmp_path / name, annotated(), **settings, **small_blocks)))
        np.testing.assert_allclose(255 * shape.colors, COLOURS, atol=1e-3, err_msg=str(settings))
        np.testing.assert_allclose(shape.normals, -POINTS, atol=1e-5)
        assert shape.convention == "RAS"


@pytest.mark.parametrize("name", ["a.vtk", "a.vtp", "a.vtu"])
def test_strips(tmp_path, name):
    assert_ball(gwkit.load(write_vtk(tmp_path / name, filtered(vtkStripper(), vtk_ball()))))


def test_what_meshio_writes(tmp_path):
    mesh = meshio.Mesh(POINTS, [("line", FACES[:2, :2]), ("triangle", FACES)], {"thickness": POINTS[:, 0]})
    for binary, compression in product((False, True), (None, "zlib", "lzma")):
        meshio.vtu.write(tmp_path / "a.vtu", mesh, binary, compression)
        assert_ball(gwkit.load(tmp_path / "a.vtu"))
    for binary, version in product((False, True), ("4.2", "5.1")):
        meshio.vtk.write(tmp_path / "a.vtk", mesh, version, binary=binary)
        assert_ball(gwkit.load(tmp_path / "a.vtk"))


SOLIDS = "TETRA HEXAHEDRON WEDGE PYRAMID POLYHEDRON QUADRATIC_TETRA QUADRATIC_WEDGE TRIQUADRATIC_HEXAHEDRON"


@pytest.mark.parametrize("kind", [*SOLIDS.split(), "LAGRANGE_HEXAHEDRON", "QUAD", "QUADRATIC_TRIANGLE"])
def test_a_block_of_cells_gives_its_boundary(tmp_path, kind):
    source = vtkCellTypeSource()
    source.SetCellType(getattr(vtkCommonDataModel, f"VTK_{kind}"))
    source.SetBlocksDimensions(2, 3, 4)
    source.Update()
    for name, settings in ("a.vtu", {}), *LEGACY[::3]:
        shape = gwkit.load(write_vtk(tmp_path / name, source.GetOutput(), **settings))
        np.testing.assert_allclose(shape.points, vtk_to_numpy(source.GetOutput().GetPoints().GetData()), atol=1e-5)
        mesh = trimesh.Trimesh(shape.points, shape.faces, process=False)
        if source.GetCellDimension() == 2:
            assert mesh.area == pytest.approx(6)
        else:
            assert (mesh.area, mesh.volume) == pytest.approx((52, 24))


def test_a_structured_grid(tmp_path):
    grid, points = vtkCommonDataModel.vtkStructuredGrid(), vtkCommonCore.vtkPoints()
    points.SetData(numpy_to_vtk(np.indices((5, 4, 3), float).reshape(3, -1).T.copy(), deep=True))
    grid.SetDimensions(3, 4, 5)
    grid.SetPoints(points)
    shape = gwkit.load(write_vtk(tmp_path / "a.vtk", grid))
    assert trimesh.Trimesh(shape.points, shape.faces, process=False).volume == pytest.approx(24)


@pytest.mark.parametrize(("name", "settings"), LEGACY + XML[:32:3])
def test_a_false_count_or_any_damage_gets_one_line(tmp_path, name, settings):
    path, rng = write_vtk(tmp_path / name, annotated(), **settings), np.random.default_rng(0)
    data = path.read_bytes()
    path.write_bytes(data.replace(b'Points="44"', b'Points="9000000000"').replace(b"POINTS 44", b"POINTS 9000000000"))
    with pytest.raises(gwkit.InputError, match=rf"{name}: .*declares"):
        gwkit.load(path)
    for at in rng.integers(len(data), size=60):
        path.write_bytes(data[:at] + rng.choice([b"9", b"-", b"", b"\xff\xff", b"\n"]) + data[at + 1 :])
        try:
            assert len(gwkit.load(path)) == 44
        except gwkit.InputError as error:
            assert "\n" not in str(error)
