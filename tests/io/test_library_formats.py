"""Formats that other libraries parse. Each file is written by its own library, and vertex numbers must survive."""

import gzip
import sys
import zipfile

import collada
import DracoPy
import nibabel
import numpy as np
import pye57
import pytest
import scipy.io
import trimesh
from vtkmodules import vtkIOLegacy, vtkIOXML
from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import VTK_TETRA, vtkCellArray, vtkPolyData, vtkUnstructuredGrid
from vtkmodules.vtkFiltersCore import vtkAppendFilter, vtkStripper

import gwkit
from gwkit.io.folders import shape_files
from gwkit.io.formats.delegated import vtk

pytestmark = pytest.mark.filterwarnings("error::gwkit.GwkitWarning")
BALL, ORDER = trimesh.creation.icosphere(1), np.random.default_rng(0).permutation(42)
# The first vertex is in no face, and the last repeats another: a reader that tidies would renumber them.
POINTS = np.vstack([[9, 9, 9], BALL.vertices[ORDER], BALL.vertices[:1]]).astype(np.float32)
FACES = np.argsort(ORDER)[BALL.faces].astype(np.int32) + 1


def assert_ball(shape):
    np.testing.assert_allclose(shape.points, POINTS, atol=1e-5)
    assert triangles(shape.faces) == triangles(FACES)


def triangles(faces):
    return sorted(tuple(np.roll(face, -face.argmin())) for face in faces)


def vtk_cells(kind, faces):
    dataset, points, cells = kind(), vtkPoints(), vtkCellArray()
    points.SetData(numpy_to_vtk(POINTS, deep=True))
    dataset.SetPoints(points)
    cells.SetData(faces.shape[1], numpy_to_vtkIdTypeArray(faces.astype(np.int64).ravel(), deep=True))
    dataset.SetPolys(cells) if kind is vtkPolyData else dataset.SetCells(VTK_TETRA, cells)
    return dataset


def filtered(step, dataset):
    step.SetInputData(dataset)
    step.Update()
    return step.GetOutput()


def write_vtk(path, dataset=None, **settings):
    dataset = dataset or vtk_cells(vtkPolyData, FACES)
    if path.suffix == ".vtu" and dataset.IsA("vtkPolyData"):
        dataset = filtered(vtkAppendFilter(), dataset)
    writer = vtkIOLegacy.vtkDataSetWriter() if path.suffix == ".vtk" else vtkIOXML.vtkXMLDataSetWriter()
    for name, value in (settings | dict(FileName=str(path), InputData=dataset)).items():
        getattr(writer, f"Set{name}")(value)
    assert writer.Write()
    return path


def write_gifti(path):
    arrays = [nibabel.gifti.GiftiDataArray(*each) for each in ((POINTS, "pointset"), (FACES, "triangle"))]
    nibabel.save(nibabel.GiftiImage(darrays=arrays), path)


def write_collada(path, shifts=(0,)):
    document, inputs = collada.Collada(), collada.source.InputList()
    geometry = collada.geometry.Geometry(document, "g", "g", [collada.source.FloatSource("p", POINTS.ravel(), "XYZ")])
    inputs.addInput(0, "VERTEX", "#p")
    geometry.primitives.append(geometry.createTriangleSet(FACES[:30].ravel(), inputs, "a"))
    geometry.primitives.append(geometry.createPolylist(FACES[30:].ravel(), np.full(50, 3), inputs, "b"))
    document.geometries.append(geometry)
    nodes = [
        collada.scene.Node(f"n{x}", [collada.scene.GeometryNode(geometry)], [collada.scene.TranslateTransform(x, 0, 0)])
        for x in shifts
    ]
    document.scenes.append(collada.scene.Scene("s", nodes))
    document.scene = document.scenes[0]
    document.write(str(path))


def write_3mf(path, shifts=(0,)):
    vertices = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in POINTS)
    faces = "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}"/>' for a, b, c in FACES)
    mesh = f'<object id="1"><mesh><vertices>{vertices}</vertices><triangles>{faces}</triangles></mesh></object>'
    items = "".join(f'<item objectid="1" transform="1 0 0 0 1 0 0 0 1 {x} 0 0"/>' for x in shifts)
    with zipfile.ZipFile(path, "w") as archive:
        model = '<model xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02">'
        archive.writestr("3D/3dmodel.model", f"{model}<resources>{mesh}</resources><build>{items}</build></model>")


WRITERS = {
    "a.vtk": write_vtk,
    "a.vtp": write_vtk,
    "a.vtu": write_vtk,
    "a.surf.gii": write_gifti,
    "lh.pial": lambda path: nibabel.freesurfer.write_geometry(path, POINTS, FACES),
    "a.dae": write_collada,
    "a.3mf": write_3mf,
    "a.mat": lambda path: scipy.io.savemat(path, dict(vertices=POINTS, faces=FACES + 1.0)),
    "a.ply": lambda path: gwkit.save(gwkit.Shape(POINTS, FACES), path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_vertex_numbers_survive_and_damage_gets_one_line(tmp_path, name, capfd):
    WRITERS[name](path := tmp_path / name)
    assert_ball(gwkit.load(path))
    data = path.read_bytes()
    (packed := tmp_path / f"{name}.gz").write_bytes(gzip.compress(data))
    assert_ball(gwkit.load(packed))
    for damaged, contents in (path, data[: len(data) // 2]), (path, b"nonsense"), (packed, gzip.compress(data)[:-20]):
        damaged.write_bytes(contents)
        with pytest.raises(gwkit.InputError, match=rf"^[^\n]*{damaged.name}: [^\n]+; [^\n]+$"):
            gwkit.load(damaged)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("light", [True, False])
def test_every_encoding_of_vtk(tmp_path, monkeypatch, light):
    if not light:
        monkeypatch.setattr(vtk, "find_spec", lambda name: None)
    for version, kind in np.ndindex(2, 2):
        assert_ball(gwkit.load(write_vtk(tmp_path / "a.vtk", FileVersion=(42, 51)[version], FileType=kind + 1)))
    for name, mode, compressor in np.ndindex(2, 3, 4):
        path = tmp_path / ("a.vtp", "a.vtu")[name]
        assert_ball(gwkit.load(write_vtk(path, DataMode=mode, CompressorType=compressor)))
    assert_ball(gwkit.load(write_vtk(tmp_path / "a.vtp", filtered(vtkStripper(), vtk_cells(vtkPolyData, FACES)))))


def test_a_volume_mesh_gives_its_boundary(tmp_path):
    cones = vtk_cells(vtkUnstructuredGrid, np.column_stack([FACES[:, ::-1], np.zeros(len(FACES), int)]))
    assert_ball(gwkit.load(write_vtk(tmp_path / "a.vtu", cones)))


def test_freesurfer_is_known_by_its_mark(tmp_path):
    WRITERS["lh.pial"](tmp_path / "rh.pial.T1")
    assert_ball(gwkit.load(tmp_path / "rh.pial.T1"))


@pytest.mark.parametrize("name", ["a.dae", "a.3mf"])
def test_a_scene_places_its_instances_in_order(tmp_path, name):
    shifts = [*range(-3, 10), 30]
    WRITERS[name](tmp_path / name, shifts)
    expected = np.vstack([POINTS + np.array([x, 0, 0]) for x in shifts])
    np.testing.assert_allclose(gwkit.load(tmp_path / name).points, expected, atol=1e-5)


@pytest.mark.parametrize(
    "variables",
    [
        dict(surface=dict(X=POINTS[:, 0], Y=POINTS[:, 1], Z=POINTS[:, 2], TRIV=FACES + 1)),
        dict(M=dict(VERT=POINTS, TRIV=FACES + 1, n=44)),
        dict(V=POINTS.T, F=FACES.T + 1),
    ],
)
def test_matlabs_usual_layouts(tmp_path, variables):
    scipy.io.savemat(tmp_path / "a.mat", variables, do_compression=True)
    assert_ball(gwkit.load(tmp_path / "a.mat"))


def test_draco(tmp_path):
    colors = np.random.default_rng(0).integers(0, 256, (42, 3), np.uint8)
    data = DracoPy.encode(POINTS[1:-1], FACES - 1, quantization_bits=22, preserve_order=True, colors=colors)
    (tmp_path / "a.drc").write_bytes(data)
    shape = gwkit.load(tmp_path / "a.drc")
    np.testing.assert_allclose(shape.points, POINTS[1:-1], atol=1e-5)
    assert np.array_equal(shape.faces, FACES - 1) and np.allclose(255 * shape.colors, colors)


def test_e57_poses_its_scans_and_keeps_invalid_points(tmp_path):
    fields = {f"cartesian{axis}": POINTS[:, at].astype(float) for at, axis in enumerate("XYZ")}
    fields["cartesianInvalidState"] = 2 * (np.arange(44) == 3).astype(np.int8)
    with pye57.E57(str(tmp_path / "a.e57"), "w") as file:
        file.write_scan_raw(fields)
        file.write_scan_raw(fields, rotation=np.array([0.5**0.5, 0, 0, 0.5**0.5]), translation=np.array([10.0, 0, 0]))
    expected = np.vstack([POINTS, POINTS[:, [1, 0, 2]] * [-1, 1, 1] + [10, 0, 0]])
    expected[[3, 47]] = np.nan
    np.testing.assert_allclose(gwkit.load(tmp_path / "a.e57").points, expected, atol=1e-5)


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [("a.gii", "nibabel.gifti", "formats"), ("a.e57", "pye57", "e57"), ("a.vtu", "vtkmodules", "vtk")],
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, name, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / name).write_bytes(b"...")
    with pytest.raises(gwkit.InputError, match=rf"gwkit\[{extra}\]"):
        gwkit.load(tmp_path / name)


@pytest.mark.parametrize(("name", "advice"), [("a.fbx", "to GLB"), ("a.STEP", "as STL"), ("a.nii.gz", "segment it")])
def test_a_known_format_says_what_to_convert_to(tmp_path, name, advice):
    (tmp_path / name).write_bytes(b"...")
    with pytest.raises(gwkit.InputError, match=advice):
        gwkit.load(tmp_path / name)


def test_a_gzip_bomb_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("gwkit.io.formats.common.gzipped._ALWAYS_UNPACKED", 1000)
    with gzip.open(tmp_path / "a.xyz.gz", "wb") as file:
        file.write(b"0 0 0\n" * 10**6)
    with pytest.raises(gwkit.InputError, match="unpack it first"):
        gwkit.load(tmp_path / "a.xyz.gz")


def test_a_folders_skipped_files_are_listed(tmp_path):
    for name in "a.ply.gz", "b.vtp", "b.mtl", "c.fbx", "notes.md", ".hidden":
        (tmp_path / name).write_bytes(b"...")
    with pytest.warns(gwkit.GwkitWarning, match=r"not read: c\.fbx, notes\.md;"):
        assert [path.name for path in shape_files(tmp_path)] == ["a.ply.gz", "b.vtp"]
