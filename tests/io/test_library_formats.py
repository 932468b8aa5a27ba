"""Formats that other libraries parse. Each file is written by its own library, and vertex numbers must survive."""

import gzip
import json
import re
import sys
import zipfile

import collada
import DracoPy
import nibabel
import numpy as np
import pye57
import pytest
import scipy.io

import gwkit
from gwkit.io.folders import shape_files
from gwkit.io.landmarks import as_landmarks, located
from tests.io.meshes import FACES, POINTS, assert_ball
from tests.io.vtk_files import write_vtk


def write_gifti(path):
    arrays = [nibabel.gifti.GiftiDataArray(*each) for each in ((POINTS, "pointset"), (FACES, "triangle"))]
    nibabel.save(nibabel.GiftiImage(darrays=arrays), path)


def write_collada(path, shifts=(0,), metres=1.0, up="Y_UP"):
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
    document.assetInfo.unitname, document.assetInfo.unitmeter, document.assetInfo.upaxis = "unit", metres, up
    with path.open("wb") as file:
        document.write(file)


def write_3mf(path, shifts=(0,), unit="millimeter"):
    vertices = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in POINTS)
    faces = "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}"/>' for a, b, c in FACES)
    mesh = f'<object id="1"><mesh><vertices>{vertices}</vertices><triangles>{faces}</triangles></mesh></object>'
    items = "".join(f'<item objectid="1" transform="1 0 0 0 1 0 0 0 1 {x} 0 0"/>' for x in shifts)
    with zipfile.ZipFile(path, "w") as archive:
        model = f'<model unit="{unit}" xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02">'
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
    [("a.gii", "nibabel.gifti", "formats"), ("a.e57", "pye57", "e57")],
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


def test_a_large_gzip_stream_is_measured_without_being_kept(tmp_path, monkeypatch):
    for name, value in ("_ALWAYS_UNPACKED", 1000), ("_LARGE", 2**20), ("_STEP", 4096):
        monkeypatch.setattr(f"gwkit.io.formats.common.gzipped.{name}", value)
    noise = b"".join(b"%d %d %d\n" % tuple(row) for row in np.random.default_rng(0).integers(0, 10**6, (2000, 3)))
    (path := tmp_path / "a.xyz.gz").write_bytes(gzip.compress(noise))
    assert len(gwkit.load(path)) == 2000
    path.write_bytes(gzip.compress(noise + b"0 0 0\n" * 300_000))  # under 200 times its size
    with pytest.raises(gwkit.InputError, match=r"a\.xyz\.gz: .* over 1 MiB"):
        gwkit.load(path)


def test_a_file_that_does_not_fit_in_memory_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("gwkit.io.shapes.unpacked", lambda data: bytearray(2**62))
    (tmp_path / "a.xyz").write_text("1 2 3")
    with pytest.raises(gwkit.errors.TooLargeError, match=r"a\.xyz: it does not fit"):
        gwkit.load(tmp_path / "a.xyz")


@pytest.mark.parametrize(("unit", "millimetres"), [("inch", 25.4), ("micron", 1e-3), ("meter", 1e3)])
def test_3mf_comes_in_millimetres(tmp_path, unit, millimetres, command):
    write_3mf(tmp_path / "a.3mf", [2], unit)
    np.testing.assert_allclose(
        gwkit.load(tmp_path / "a.3mf").points / millimetres, np.add(POINTS, [2, 0, 0]), atol=1e-5
    )
    assert f"{unit}, converted to millimetres" in command("info", tmp_path / "a.3mf").stdout


@pytest.mark.parametrize(("up", "order", "signs"), [("Z_UP", [0, 2, 1], [1, 1, -1]), ("X_UP", [1, 0, 2], [-1, 1, 1])])
def test_collada_comes_in_metres_with_y_up(tmp_path, up, order, signs, command):
    write_collada(tmp_path / "a.dae", metres=0.01, up=up)
    np.testing.assert_allclose(gwkit.load(tmp_path / "a.dae").points, POINTS[:, order] * signs / 100, atol=1e-7)
    declared = json.loads(command("info", tmp_path / "a.dae", "--json").stdout)["declared"]
    assert declared["unit"].startswith("0.01 m") and declared["up axis"][0] == up[0].lower()


def write_in_volume(path, volume):
    """Returns nibabel's matrix from surface to scanner coordinates."""
    header = nibabel.MGHImage(np.zeros((8, 8, 8), np.uint8), volume).header
    axes = dict(zip(("xras", "yras", "zras"), header["Mdc"], strict=True))
    info = dict(head=[2, 0, 20], valid="1", filename="orig.mgz", volume=[8] * 3, voxelsize=[1.0] * 3, **axes)
    nibabel.freesurfer.write_geometry(path, POINTS, FACES, volume_info=info | dict(cras=header["Pxyz_c"]))
    return header.get_vox2ras() @ np.linalg.inv(header.get_vox2ras_tkr())


@pytest.mark.parametrize("axes", [[[-1, 0, 0], [0, 0, 1], [0, -1, 0]], [[0, 0.6, -0.8], [0, 0.8, 0.6], [1, 0, 0]]])
def test_freesurfer_comes_in_the_scanners_frame_and_takes_landmarks_in_either(tmp_path, axes):
    matrix = write_in_volume(tmp_path / "lh.pial", nibabel.affines.from_matvec(np.array(axes, float), [4.2, -3.9, 4.3]))
    shape, rows = gwkit.load(tmp_path / "lh.pial"), np.arange(1, 9)
    np.testing.assert_allclose(shape.points, nibabel.affines.apply_affine(matrix, POINTS), atol=1e-5)
    assert shape.convention == "RAS" and "c_ras" in shape.frame.declared["offset"]
    assert located(as_landmarks(shape.points[rows], "marks"), shape).places.nearest.tolist() == rows.tolist()
    with pytest.warns(gwkit.GwkitWarning, match="tkr"):
        assert located(as_landmarks(POINTS[rows], "marks"), shape).places.nearest.tolist() == rows.tolist()


@pytest.mark.parametrize(("mark", "kind", "factor"), [(b"\xff\xff\xfd", ">f4", 1), (b"\xff\xff\xff", ">i2", 100)])
def test_freesurfers_quads(tmp_path, mark, kind, factor):
    points, quads = np.array([[x, y, x * y / 4] for x in range(3) for y in range(2)]), [0, 2, 3, 1, 2, 4, 5, 3]
    counts, corners = (b"".join(each.to_bytes(3, "big") for each in numbers) for numbers in ([6, 2], quads))
    (tmp_path / "lh.orig.nofix").write_bytes(mark + counts + (factor * points).astype(kind).tobytes() + corners)
    shape = gwkit.load(tmp_path / "lh.orig.nofix")
    np.testing.assert_allclose(shape.points, nibabel.freesurfer.read_geometry(tmp_path / "lh.orig.nofix")[0])
    assert shape.polygons.vertices.tolist() == quads


def test_gifti_reads_a_data_file_from_its_folder_only(tmp_path):
    def write(name):
        arrays = "".join(
            f'<DataArray Intent="NIFTI_INTENT_{intent}" DataType="NIFTI_TYPE_{kind}" Dimensionality="2" Dim0="{rows}" '
            f'Dim1="3" ArrayIndexingOrder="RowMajorOrder" Encoding="ExternalFileBinary" Endian="LittleEndian" '
            f'ExternalFileName="{name}" ExternalFileOffset="{start}"><Data/></DataArray>'
            for intent, kind, rows, start in (("POINTSET", "FLOAT32", 44, 0), ("TRIANGLE", "INT32", 80, POINTS.nbytes))
        )
        (folder / "a.gii").write_text(f'<GIFTI Version="1.0" NumberOfDataArrays="2">{arrays}</GIFTI>')
        return folder / "a.gii"

    (folder := tmp_path / "subject").mkdir()
    for path in folder / "a&b.dat", tmp_path / "outside.dat":
        path.write_bytes(POINTS.tobytes() + FACES.tobytes())
    assert_ball(gwkit.load(write("a&amp;b.dat")))
    with pytest.raises(gwkit.InputError, match="is missing; put it next to"):
        gwkit.load(write("../outside.dat"))


def test_e57_reads_by_name_and_between_its_colour_limits(tmp_path):
    from pye57 import libe57

    fields = dict(cartesianX=[1, 2], cartesianY=[0, 0], cartesianZ=[0, 3], colorRed=[0, 1023], colorGreen=[341, 0])
    fields |= {"colorBlue": [0, 0], "nor:normalX": [1, 0], "nor:normalY": [0, 0], "nor:normalZ": [0, 1]}
    with pye57.E57(str(tmp_path / "a.e57"), "w") as file:
        image, arrays = file.image_file, {name: np.array(values, float) for name, values in fields.items()}
        image.extensionsAdd("nor", "http://www.libe57.org/E57_NOR_surface_normals.txt")

        def structure(**children):
            node = libe57.StructureNode(image)
            for name, child in children.items():
                node.set(name, libe57.FloatNode(image, child) if isinstance(child, float) else child)
            return node

        points = libe57.CompressedVectorNode(
            image, structure(**dict.fromkeys(fields, 0.0)), libe57.VectorNode(image, True)
        )
        limits = {f"color{each}Maximum": 1023.0 for each in ("Red", "Green", "Blue")}
        pose = structure(rotation=structure(x=0.0, y=0.0, z=0.6, w=0.8), translation=structure(z=5.0, y=0.0, x=0.0))
        file.data3d.append(structure(points=points, colorLimits=structure(**limits), pose=pose))
        buffers = libe57.VectorSourceDestBuffer()
        for name, values in arrays.items():
            buffers.append(libe57.SourceDestBuffer(image, name, values, 2, True, True))
        (writer := points.writer(buffers)).write(2)
        writer.close()
    shape = gwkit.load(tmp_path / "a.e57")
    np.testing.assert_allclose(shape.points, [[0.28, 0.96, 5], [0.56, 1.92, 8]])
    np.testing.assert_allclose(shape.normals, [[0.28, 0.96, 0], [0, 0, 1]], atol=1e-12)
    np.testing.assert_allclose(shape.colors, [[0, 1 / 3, 0], [1, 0, 0]])


def test_collada_keeps_a_mesh_whose_material_is_missing_and_warns_of_what_it_loses(tmp_path):
    write_collada(path := tmp_path / "a.dae")
    lost = '<instance_material symbol="a" target="#lost"/>'
    binding = f"<bind_material><technique_common>{lost}</technique_common></bind_material>"
    text = re.sub(r"(<instance_geometry[^>]*)/>", rf"\1>{binding}</instance_geometry>", path.read_text())
    assert binding in text
    path.write_text(text)
    assert_ball(gwkit.load(path))
    path.write_text(text.replace("<translate>", '<asset><unit meter="0.0254"/></asset><translate>'))
    with pytest.warns(gwkit.GwkitWarning, match="its own unit"):
        gwkit.load(path)
    write_collada(path, [500_000])
    with pytest.warns(gwkit.GwkitWarning, match="single precision"):
        gwkit.load(path)


def test_3mf_items_and_components_find_their_objects_in_other_parts(tmp_path):
    def model(size, more="", build=""):
        corners = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in size * np.eye(3))
        mesh = f'<mesh><vertices>{corners}</vertices><triangles><triangle v1="0" v2="1" v3="2"/></triangles></mesh>'
        space = 'xmlns:p="http://schemas.microsoft.com/3dmanufacturing/production/2015/06"'
        return (
            f'<model {space}><resources><object id="1">{mesh}</object>{more}</resources><build>{build}</build></model>'
        )

    turned = '<component objectid="1" p:path="/3D/b.model" transform="0 1 0 -1 0 0 0 0 1 0 0 0"/>'
    items = '<item objectid="1"/><item objectid="1" p:path="/3D/b.model"/>'
    items += '<item objectid="2" transform="1 0 0 0 1 0 0 0 1 9 0 0"/>'
    with zipfile.ZipFile(path := tmp_path / "a.3mf", "w") as archive:
        lid = f'<object id="2" name="lid"><components>{turned}</components></object>'
        archive.writestr("3D/3dmodel.model", model(1, lid, items))
        archive.writestr("3D/b.model", model(5))
    lid = [[9, 5, 0], [4, 0, 0], [9, 0, 5]]
    assert gwkit.load(path).points.tolist() == [*np.eye(3).tolist(), *(5 * np.eye(3)).tolist(), *lid]
    assert gwkit.load(path, only="lid").points.tolist() == lid


def collada_source(name, kind, values, parameters):
    count, tag = len(values) // len(parameters), "Name" if kind == "name" else kind
    array = f'<{tag}_array id="{name}-a" count="{len(values)}">{" ".join(map(str, values))}</{tag}_array>'
    named = "".join(f'<param name="{each}" type="{kind}"/>' for each in parameters)
    accessor = f'<accessor source="#{name}-a" count="{count}" stride="{len(parameters)}">{named}</accessor>'
    return f'<source id="{name}">{array}<technique_common>{accessor}</technique_common></source>'


@pytest.mark.parametrize("controller", ["morph", "skin"])
@pytest.mark.parametrize(("method", "size"), [("NORMALIZED", 2), ("RELATIVE", 2.5)])
def test_a_collada_morph_has_its_weight_and_lines_cost_no_faces(tmp_path, controller, method, size):
    def inputs(**sources):
        return "".join(f'<input semantic="{key}" source="#{name}" offset="0"/>' for key, name in sources.items())

    def geometry(name, scale):
        points = collada_source(f"{name}p", "float", (scale * np.eye(3)).ravel().tolist(), "XYZ")
        corners = f'count="1">{inputs(VERTEX=f"{name}v")}<p>0 1 2</p>'
        primitives = f"<linestrips {corners}</linestrips><triangles {corners}</triangles>"
        vertices = f'<vertices id="{name}v">{inputs(POSITION=f"{name}p")}</vertices>'
        return f'<geometry id="{name}"><mesh>{points}{vertices}{primitives}</mesh></geometry>'

    morph = collada_source("t", "IDREF", ["b"], ["MORPH_TARGET"]) + collada_source("w", "float", [0.5], ["WEIGHT"])
    morph += f"<targets>{inputs(MORPH_TARGET='t', MORPH_WEIGHT='w')}</targets>"
    skin = collada_source("j", "name", ["n"], ["JOINT"]) + collada_source("s", "float", [1], ["WEIGHT"])
    skin += collada_source("m", "float", np.eye(4).ravel().tolist(), ["TRANSFORM"])
    skin += f"<joints>{inputs(JOINT='j', INV_BIND_MATRIX='m')}</joints>"
    skin += (
        f'<vertex_weights count="3">{inputs(JOINT="j", WEIGHT="s")}<vcount>1 1 1</vcount><v>0 0 0</v></vertex_weights>'
    )
    (tmp_path / "a.dae").write_text(
        '<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">'
        f"<library_geometries>{geometry('a', 1)}{geometry('b', 3)}</library_geometries><library_controllers>"
        f'<controller id="morph"><morph source="#a" method="{method}">{morph}</morph></controller>'
        f'<controller id="skin"><skin source="#morph">{skin}</skin></controller></library_controllers>'
        f'<library_visual_scenes><visual_scene id="v"><node id="n"><instance_controller url="#{controller}"/></node>'
        '</visual_scene></library_visual_scenes><scene><instance_visual_scene url="#v"/></scene></COLLADA>'
    )
    assert gwkit.load(tmp_path / "a.dae").points.tolist() == (size * np.eye(3)).tolist()
