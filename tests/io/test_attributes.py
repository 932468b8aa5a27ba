"""Polygons, groups, materials and UVs, through every writer and every result."""

import json
import struct
from dataclasses import replace
from io import BytesIO

import numpy as np
import pytest
import trimesh
from PIL import Image

import gwkit
from gwkit.attributes import Texture
from tests.viewer.sheets import matched

POINTS = np.array([[x, y, x * y / 8] for y in range(3) for x in range(4)], float)
FACES = """o head
g skin left
s 1
usemtl peau_\xe9
f 1/1 2/2 6/6 5/5
f 2/13 3/3 7/7
g lips
s off
usemtl gloss
f 2/2 7/7 11/11 10/10 6/6
usemtl undefined
f 3/3 4/4 8/8 7/7
"""
LIBRARY = "newmtl peau_\xe9\nKd 0.8 0.6 0.5\nmap_Kd -s 2 2 1 skin.jpg\nbump -bm 0.5 maps/pores.png\n"
LIBRARY += "newmtl gloss\nKd 0.5 0 0\nNs 200\nmap_Ks C:\\lost.png\n"
POLYGONS = [[0, 1, 5, 4], [1, 2, 6], [1, 6, 10, 9, 5], [2, 3, 7, 6]]


def image(colour, kind, mode="RGB"):
    Image.new("RGB", (8, 8), colour).convert(mode).save(file := BytesIO(), kind)
    return file.getvalue()


@pytest.fixture
def template(tmp_path):
    (tmp_path / "in" / "maps").mkdir(parents=True)
    text = "mtllib t.mtl\n" + "".join(f"v {x} {y} {z}\n" for x, y, z in POINTS)
    text += "".join(f"vt {x / 4} {y / 4}\n" for x, y, _ in POINTS) + "vt 1 1\n" + FACES
    files = {"t.obj": text.encode("latin-1"), "t.mtl": LIBRARY.encode("latin-1")}
    for name, data in (files | {"skin.jpg": image("red", "jpeg"), "maps/pores.png": image("blue", "png")}).items():
        (tmp_path / "in" / name).write_bytes(data)
    return gwkit.load(tmp_path / "in" / "t.obj")


def statements(path):
    """All but the vertices, with each corner's UV spelled out."""
    lines = [line.split() for line in path.read_text("latin-1").splitlines()]
    uvs = [tuple(map(float, line[1:])) for line in lines if line[0] == "vt"]
    return [
        [(word.split("/")[0], uvs[int(word.split("/")[1]) - 1]) for word in line[1:]] if line[0] == "f" else line
        for line in lines
        if line[0] not in ("v", "vt", "mtllib")
    ]


def polygons(shape):
    return [each.tolist() for each in np.split(shape.polygons.vertices, shape.polygons.first_corners[1:])]


def document(path):
    data = path.read_bytes()
    return json.loads(data[20 : 20 + struct.unpack_from("<I", data, 12)[0]])


def test_an_obj_template_is_written_as_it_was_read_even_from_a_saved_match(template, tmp_path):
    gwkit.save_match(matched(template, gwkit.Shape(POINTS), np.arange(12), np.eye(4)), tmp_path / "m.npz")
    gwkit.save(gwkit.load_match(tmp_path / "m.npz").wrapped, tmp_path / "w.obj")
    assert statements(tmp_path / "w.obj") == statements(tmp_path / "in" / "t.obj")
    renamed = LIBRARY.replace("skin.jpg", "w.texture0.jpg").replace("maps/pores.png", "w.texture1.png")
    assert (tmp_path / "w.mtl").read_text("latin-1").partition("\n")[2].split()[
        : len(renamed.split())
    ] == renamed.split()
    assert (tmp_path / "w.texture0.jpg").read_bytes() == image("red", "jpeg")
    assert (tmp_path / "w.texture1.png").read_bytes() == image("blue", "png")


def test_a_mirrored_template_has_its_polygons_in_reverse(template):
    wrapped = replace(matched(template, template, np.arange(12), np.eye(4)), settings={"mirrored": True}).wrapped
    assert polygons(wrapped) == [each[::-1] for each in POLYGONS]


def test_polygons_pass_through_ply_and_off_and_a_ply_keeps_its_own_uvs(template, tmp_path):
    with pytest.warns(gwkit.GwkitWarning, match="cannot hold the texture and the materials.*write .obj"):
        gwkit.save(template, tmp_path / "a.ply")
    assert polygons(gwkit.load(tmp_path / "a.ply")) == POLYGONS and gwkit.load(tmp_path / "a.ply").texture is None
    gwkit.save(replace(template, name="t.ply", parts=None), tmp_path / "b.ply")
    texture = gwkit.load(tmp_path / "b.ply").texture
    assert np.array_equal(texture.uvs, template.texture.uvs) and texture.images == template.texture.images
    rows = [*POINTS.tolist(), [2, 0, 1], *([len(each), *each] for each in POLYGONS)]
    (tmp_path / "a.off").write_text("OFF\n12 5 0\n" + "\n".join(" ".join(map(str, row)) for row in rows))
    assert polygons(gwkit.load(tmp_path / "a.off")) == POLYGONS


def test_other_faces_or_another_texture_are_not_written_as_the_old_polygons(template, tmp_path):
    assert replace(template, faces=template.faces[::-1]).polygons is None
    uvs = np.random.default_rng(0).random(template.texture.uvs.shape)
    gwkit.save(replace(template, texture=Texture(uvs, template.texture.image_index * 0 - 1)), tmp_path / "a.obj")
    np.testing.assert_array_equal(gwkit.load(tmp_path / "a.obj").texture.uvs, uvs)


def test_merged_scans_keep_their_polygons_and_materials(template):
    broken = replace(template, points=np.where(np.arange(12)[:, None] == 0, np.nan, POINTS))
    merged = gwkit.Alignment((broken, template), [np.eye(4)] * 2, ()).merged
    assert polygons(merged) == [[at - 1 for at in each] for each in POLYGONS[1:]] + [
        [at + 11 for at in each] for each in POLYGONS
    ]
    assert merged.parts.all[merged.parts.index[-1]].material.name == "undefined"


def test_glb_has_named_matte_materials_and_copies_a_jpeg(template, tmp_path):
    with pytest.warns(gwkit.GwkitWarning, match="cannot hold the polygons.*write .obj"):
        gwkit.save(template, tmp_path / "a.glb")
    materials, shape = document(tmp_path / "a.glb")["materials"], gwkit.load(tmp_path / "a.glb")
    assert [each["pbrMetallicRoughness"]["metallicFactor"] for each in materials] == [0, 0, 0]
    assert materials[1]["name"] == "gloss" and shape.texture.images == (image("red", "jpeg"),)
    assert materials[1]["pbrMetallicRoughness"]["baseColorFactor"] == pytest.approx([0.214, 0, 0, 1], abs=1e-3)
    np.testing.assert_array_equal(shape.points, POINTS[[*range(12), 1]])


def test_glb_keeps_its_own_materials_and_objects(tmp_path):
    maps = {
        f"{name}Texture": Image.new("RGB", (2, 2), colour)
        for name, colour in (("baseColor", "red"), ("normal", "blue"))
    }
    material, scene = trimesh.visual.material.PBRMaterial("eye", roughnessFactor=0.1, **maps), trimesh.Scene()
    for name in "left", "right":
        box = trimesh.creation.box()
        box.visual = trimesh.visual.TextureVisuals(box.vertices[:, :2] + 0.5, material)
        scene.add_geometry(box, name)
    scene.export(tmp_path / "a.glb")
    gwkit.save(gwkit.load(tmp_path / "a.glb"), tmp_path / "b.glb")
    theirs = trimesh.load(tmp_path / "b.glb")
    assert sorted(theirs.graph.nodes_geometry) == ["left", "right"]
    kept = theirs.geometry[theirs.graph["right"][1]].visual.material
    assert (kept.name, kept.roughnessFactor, kept.normalTexture.getpixel((0, 0))) == ("eye", 0.1, (0, 0, 255))


def test_a_cmyk_texture_is_converted_for_glb(template, tmp_path):
    texture = replace(template.texture, images=(image("red", "jpeg", "CMYK"),))
    gwkit.save(replace(template, texture=texture, polygons=None), tmp_path / "a.glb")
    shown = Image.open(BytesIO(gwkit.load(tmp_path / "a.glb").texture.images[0]))
    assert shown.mode == "RGB" and shown.getpixel((0, 0)) == pytest.approx((255, 0, 0), abs=3)


@pytest.mark.parametrize("faces", [None, [[0, 1, 2]]])
def test_glb_holds_linear_colours_and_map_coordinates(faces, tmp_path):
    shape = gwkit.Shape(POINTS[:3] * 1.001 + [512345, 5412345, 300], faces, np.full((3, 3), 128 / 255))
    gwkit.save(shape, tmp_path / "a.glb")
    written, back = document(tmp_path / "a.glb"), gwkit.load(tmp_path / "a.glb")
    primitive = written["meshes"][0]["primitives"][0]
    assert written["accessors"][primitive["attributes"]["COLOR_0"]]["max"] == pytest.approx([0.2159] * 3, abs=1e-4)
    assert written["materials"][primitive["material"]]["pbrMetallicRoughness"]["metallicFactor"] == 0
    np.testing.assert_allclose(back.points, shape.points, rtol=0, atol=1e-6)
    np.testing.assert_allclose(back.colors, shape.colors, atol=1e-6)


def test_a_missing_library_stays_named(template, tmp_path):
    (tmp_path / "in/t.mtl").unlink()
    gwkit.save(gwkit.load(tmp_path / "in/t.obj"), tmp_path / "w.obj")
    assert (tmp_path / "w.obj").read_bytes().startswith(b"mtllib t.mtl\nv ") and not (tmp_path / "w.mtl").exists()


def test_gltfs_texture_transform_goes_into_the_uvs_and_its_sampler_is_kept(template, tmp_path):
    gwkit.save(replace(template, polygons=None), path := tmp_path / "a.glb")
    plain, root, data = gwkit.load(path), document(path), path.read_bytes()
    transform = {"KHR_texture_transform": {"offset": [0, 1], "rotation": np.pi / 2, "scale": [0.5, 0.5]}}
    root["materials"][0]["pbrMetallicRoughness"]["baseColorTexture"]["extensions"] = transform
    root["samplers"], root["textures"][0]["sampler"] = [{"wrapS": 33071}], 0
    text, rest = json.dumps(root).encode(), data[20 + struct.unpack_from("<I", data, 12)[0] :]
    path.write_bytes(struct.pack("<4s3I4s", b"glTF", 2, 20 + len(text + rest), len(text), b"JSON") + text + rest)
    gwkit.save(gwkit.load(path), tmp_path / "b.glb")
    # The extension's own example: the image's lower left quarter, turned by a right angle.
    u, v = plain.texture.uvs[:3].T
    np.testing.assert_allclose(gwkit.load(tmp_path / "b.glb").texture.uvs[:3].T, [(1 - v) / 2, u / 2], atol=1e-6)
    assert document(tmp_path / "b.glb")["samplers"] == [{"wrapS": 33071}]
