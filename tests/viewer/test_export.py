"""Pictures and coloured shapes, read back by other libraries."""

from dataclasses import replace
from io import BytesIO

import numpy as np
import pytest
import trimesh
from matplotlib import colormaps
from PIL import Image

from gwkit import Shape, save_match
from gwkit.errors import OptionError
from gwkit.viewer.scene import Scene
from gwkit.viewer.thinning import thinned
from tests.viewer.sheets import matched, renumbered, sheet


def halves(file):
    """The pixels of the main panel's two shapes, each cut to its own box."""
    panel = np.asarray(Image.open(file).convert("RGB"))[100:615].astype(float)
    for half in np.split(panel, 2, axis=1):
        filled = half.min(2) < 200
        yield half[filled.mean(1) > 0.3][:, filled.mean(0) > 0.3]


def colour_gap(match):
    source, target = halves(BytesIO(match._repr_png_()))
    return np.median(np.abs(source[20:380, 20:500] - target[20:380, 20:500]).max(2))


def test_partners_share_a_colour_and_a_mirrored_match_does_not():
    right = renumbered()
    mirrored = replace(right, target_index=right.target_index.reshape(20, 20)[:, ::-1].ravel())
    assert colour_gap(right) < 3
    assert colour_gap(mirrored) > 60


def test_confidence_has_the_colour_of_its_legend(tmp_path):
    save_match(renumbered(), tmp_path / "m.png", mode="confidence")
    for half in halves(tmp_path / "m.png"):
        assert np.median(half, axis=(0, 1)) == pytest.approx(colormaps["viridis"](0.75, bytes=True)[:3], abs=8)


def test_nothing_matched_is_all_grey(tmp_path):
    save_match(matched(sheet(), sheet(), np.full(400, -1)), tmp_path / "m.png")
    assert all(np.ptp(half, axis=2).max() == 0 for half in halves(tmp_path / "m.png"))


def test_the_ply_holds_both_shapes_apart_with_partners_in_one_colour(tmp_path):
    match = renumbered()
    match.target_index[:5] = -1
    save_match(match, tmp_path / "m.ply")
    mesh = trimesh.load(tmp_path / "m.ply", process=False)
    source, target = np.split(mesh.visual.vertex_colors[:, :3], 2)
    assert np.array_equal(mesh.faces, np.vstack([match.source.faces, match.target.faces + 400]))
    assert np.array_equal(source[5:], target[match.target_index[5:]])
    assert (source[:5] == 158).all()
    assert len(np.unique(source, axis=0)) > 300
    assert mesh.vertices[:400, 0].max() < mesh.vertices[400:, 0].min()


def awkward_matches():
    cloud, same = np.random.default_rng(0).random((50, 4)), np.arange(50)
    holed = sheet(name="$\\frac$ 猫\n.ply")
    holed.points[7], holed.points[9] = np.nan, np.inf
    return {
        "missing vertices": matched(holed, holed, np.where(holed.finite, np.arange(400), -1)),
        "nothing matched": matched(Shape(cloud[:, :3]), sheet(), np.full(50, -1)),
        "2D": matched(Shape(cloud[:, :2]), Shape(cloud[:, :2]), same, np.eye(3)),
        "2D to 4D": matched(Shape(cloud[:, :2]), Shape(cloud), same),
        "4D": matched(Shape(cloud), Shape(cloud), same, np.eye(5)),
        "one point": matched(Shape(cloud[:1, :3]), Shape(cloud[:1, :3]), same[:1]),
    }


@pytest.mark.parametrize("case", awkward_matches())
def test_awkward_matches_are_drawn(case, tmp_path):
    match = awkward_matches()[case]
    for name in "m.png", "m.html", "m.ply":
        save_match(match, tmp_path / name)
    assert np.asarray(Image.open(tmp_path / "m.png").convert("L"))[100:615].min() < 200
    points = trimesh.load(tmp_path / "m.ply", process=False).vertices
    assert np.isfinite(points).sum() == 3 * (len(match.source) + len(match.target))


def test_only_a_rigid_match_has_an_overlay(tmp_path):
    with pytest.raises(OptionError, match="needs a rigid match"):
        save_match(replace(renumbered(), transform=None), tmp_path / "m.png", mode="overlay")
    assert not list(tmp_path.iterdir())


def test_a_thinned_mesh_keeps_its_area():
    side = Scene.of(renumbered(120)).source
    rows, faces = thinned(side, 2000)
    assert 1000 < len(rows) <= 2000
    before, after = trimesh.Trimesh(side.points, side.faces), trimesh.Trimesh(side.points[rows], faces)
    assert after.area == pytest.approx(before.area, rel=0.07)
