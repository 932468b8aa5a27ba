"""Texture coordinates and images, through OBJ, GLB and a saved match."""

from io import BytesIO

import numpy as np
import pytest
import trimesh
from PIL import Image

import gwkit
from gwkit.attributes import Texture
from tests.viewer.sheets import matched, sheet


def png(colour):
    file = BytesIO()
    Image.new("RGB", (4, 4), colour).save(file, "png")
    return file.getvalue()


def textured():
    """Its left is red, its right is blue, and a strip is bare. The UVs jump between the two."""
    mesh = sheet(6)
    x = mesh.points[mesh.faces, 0].mean(1)
    index = np.select([x < 2.6, x < 5.2], [0, 1], -1)
    uvs = mesh.points[mesh.faces, :2] / 16 + 0.25 * index[:, None, None] + 0.25
    return gwkit.Shape(mesh.points, mesh.faces, texture=Texture(uvs, index, (png("red"), png("blue"))))


def corners(shape):
    """Each face's positions, UVs and colour, in an order that does not depend on the numbering."""
    colours = np.array([*(Image.open(BytesIO(each)).getpixel((0, 0))[:3] for each in shape.texture.images), (0, 0, 0)])
    parts = shape.points[shape.faces], shape.texture.uvs, colours[shape.texture.image_index]
    return np.unique(np.hstack([part.reshape(len(part), -1) for part in parts]).round(5), axis=0)


@pytest.mark.parametrize("name", ["a b.obj", "a.glb"])
def test_a_texture_survives_saving_and_trimesh_reads_it(name, tmp_path):
    gwkit.save(textured(), tmp_path / name)
    np.testing.assert_allclose(corners(gwkit.load(tmp_path / name)), corners(textured()))
    theirs = trimesh.load(tmp_path / name).geometry.values()
    assert sorted(len(each.faces) for each in theirs) == [10, 20, 20]
    assert min(each.visual.uv[each.faces, 1].min() for each in theirs if len(each.faces) == 20) == pytest.approx(0.25)


def test_an_obj_keeps_its_vertex_numbers_on_a_seam(tmp_path):
    gwkit.save(textured(), tmp_path / "a.obj")
    np.testing.assert_array_equal(gwkit.load(tmp_path / "a.obj").faces, textured().faces)


def test_a_saved_match_wraps_with_the_texture(tmp_path):
    gwkit.save_match(matched(textured(), sheet(6), np.arange(36), np.eye(4)), tmp_path / "m.npz")
    np.testing.assert_allclose(corners(gwkit.load_match(tmp_path / "m.npz").wrapped), corners(textured()))


@pytest.mark.parametrize(("named", "found"), [("-s 1 1 1 skin 1.png", 1), (r"C:\art\skin 1.png", 1), ("../out.png", 0)])
def test_an_image_is_looked_for_in_the_folder_only(named, found, tmp_path):
    (folder := tmp_path / "model").mkdir()
    for path in tmp_path / "out.png", folder / "skin 1.png":
        path.write_bytes(png("red"))
    (folder / "m.mtl").write_text(f"newmtl skin\nmap_Kd {named}\n")
    quad = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 1\nvt 1 1\nvt 1 0\nvt 0 0\nusemtl skin\nf 1/4 2/3 3/2 4/-4\n"
    (folder / "m.obj").write_text(f"mtllib m.mtl\n{quad}")
    shape = gwkit.load(folder / "m.obj")
    np.testing.assert_array_equal(shape.texture.uvs, shape.points[shape.faces, :2])
    assert len(shape.texture.images) == found
