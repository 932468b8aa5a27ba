"""Colours, textures, values and landmarks on other shapes."""

import csv
from io import BytesIO
from itertools import product

import numpy as np
import pytest
from PIL import Image

import gwkit
from assets.specimen import move_rigidly
from gwkit.attributes import Texture
from gwkit.io.formats.common.images import as_png
from gwkit.io.landmarks import as_landmarks
from gwkit.io.values import values_of
from tests.matching.measures import ROTATION, dog
from tests.viewer.sheets import matched, sheet


def coarser_copy(source):
    """The same rectangle as a 12 x 12 sheet, in 7 x 7 vertices."""
    target = gwkit.Shape(sheet(7).points * 11 / 6, sheet(7).faces, name="copy.ply")
    partners = np.linalg.norm(source.points[:, None] - target.points, axis=2).argmin(1)
    return matched(source, target, partners, np.eye(4))


def test_no_face_straddles_a_seam():
    mesh = sheet(12)
    right = mesh.points[mesh.faces, 0].mean(1) > 6.5
    uvs = mesh.points[mesh.faces, :2] / 40 + np.where(right[:, None, None], [0.5, 0], 0)
    source = gwkit.Shape(mesh.points, mesh.faces, texture=Texture(uvs, 0 * right - 1))
    found = gwkit.transfer(coarser_copy(source)).shape
    corners = found.points[found.faces, :2]
    right = corners[:, :, 0].mean(1, keepdims=True) > 6.5
    corners[:, :, 0] = np.where(right, np.maximum(corners[:, :, 0], 6.5) + 20, np.minimum(corners[:, :, 0], 6.5))
    np.testing.assert_allclose(found.texture.uvs, corners / 40, atol=1e-9)


def test_a_seam_runs_straight_through_long_quads(tmp_path):
    mesh, image = sheet(12), Image.new("RGB", (64, 64), "red")
    image.paste("blue", (32, 0, 64, 64))
    right = mesh.points[mesh.faces, 0].mean(1) > 6.5
    uvs = mesh.points[mesh.faces, :2] / 40 + np.where(right[:, None, None], [0.6, 0.1], 0.1)
    source = gwkit.Shape(mesh.points, mesh.faces, texture=Texture(uvs, 0 * right, (as_png(image),)))
    strips = "".join(f"v {x} {y} 0\n" for x in (0, 4, 9, 13) for y in (0, 11))
    (tmp_path / "a.obj").write_text(strips + "f 1 3 4 2\nf 3 5 6 4\nf 5 7 8 6\n")
    target = gwkit.load(tmp_path / "a.obj")
    partners = np.linalg.norm(source.points[:, None] - target.points, axis=2).argmin(1)
    gwkit.save(gwkit.transfer(matched(source, target, partners, np.eye(4))).shape, tmp_path / "b.obj")
    found = gwkit.load(tmp_path / "b.obj")
    assert found.polygons.sizes.tolist() == [4, 4, 4] and len(found.texture.images) == 2
    for weights, face in product(np.random.default_rng(0).dirichlet([1] * 3, 50), range(6)):
        shown = Image.open(BytesIO(found.texture.images[found.texture.image_index[face]]))
        (u, v), x = weights @ found.texture.uvs[face], weights @ found.points[found.faces[face], 0]
        colour = shown.getpixel((u * shown.width, (1 - v) * shown.height))
        assert abs(x - 6.5) < 0.1 or colour == ((0, 0, 255) if x > 6.5 else (255, 0, 0))


def test_a_saved_match_carries_colours_numbers_and_labels(command, tmp_path):
    mesh = sheet(12)
    match = coarser_copy(gwkit.Shape(mesh.points, mesh.faces, mesh.points / 15))
    gwkit.save_match(match, tmp_path / "m.npz")
    rows = "".join(f"{y:.1f};{'=ear' if x < 5 else 'paw'}\n".replace(".", ",") for x, y, _ in mesh.points)
    (tmp_path / "v.csv").write_text(f"height;part\n{rows}", encoding="utf-16")
    words = "--values", tmp_path / "v.csv", "--blend", "-o", tmp_path / "out"
    assert command("transfer", tmp_path / "m.npz", *words).status == 0
    np.testing.assert_allclose(gwkit.load(tmp_path / "out/copy.ply").colors, match.target.points / 15, atol=0.003)
    found = values_of(tmp_path / "out/copy.values.csv", match.target, labels=False)
    np.testing.assert_allclose(found["height"], match.target.points[:, 1], atol=1e-9)
    assert found["part"].tolist() == np.where(match.target.points[:, 0] < 4.5, "'=ear", "paw").tolist()


@pytest.mark.external
def test_landmarks_reach_a_folder_of_specimens_past_a_bad_file(command, tmp_path):
    (folder := tmp_path / "specimens").mkdir()
    source, copies = dog().shape, [move_rigidly(dog(), seed=seed).shape for seed in range(4)]
    for number, copy in enumerate(copies):
        gwkit.save(copy, folder / f"dog,{number}.ply")
    (folder / "dog,2b.ply").write_text("ply")
    gwkit.save(source, tmp_path / "template.ply")
    np.savetxt(folder / "points.txt", source.points[source.faces[[5, 900]]].mean(1))
    outcome = command(
        "transfer", tmp_path / "template.ply", folder, "--landmarks", folder / "points.txt", "-o", tmp_path / "t.csv"
    )
    assert outcome.status == 0 and outcome.stderr.count("skipped") == 1
    table = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    expected = np.vstack([copy.points[source.faces[[5, 900]]].mean(1) for copy in copies])
    np.testing.assert_allclose([[float(row[axis]) for axis in "xyz"] for row in table], expected, atol=1e-5)
    assert [row["landmark"] for row in table] == ["1", "2"] * 4 and min(float(row["confidence"]) for row in table) > 0.9


@pytest.mark.parametrize(
    ("rows", "output", "cause"), [(0, "o.ply", "no colours"), (7, "o.txt", "7 rows"), (144, "o.obj", "nothing")]
)
def test_what_cannot_be_carried_is_refused_before_the_match(rows, output, cause, command, tmp_path):
    gwkit.save(sheet(12), tmp_path / "a.ply")
    (tmp_path / "v.txt").write_text("3\n" * rows)
    values = ("--values", tmp_path / "v.txt") if rows else ()
    outcome = command("transfer", tmp_path / "a.ply", "absent.ply", *values, "-o", tmp_path / output)
    assert outcome.status and cause in outcome.stderr


@pytest.mark.parametrize("mirrored", [False, True])
def test_a_landmark_off_the_surface_keeps_its_offset(mirrored):
    source, linear = dog().shape, 2 * ROTATION * [1, 1, -1 if mirrored else 1]
    count, settings = len(source), {"scale": 2.0, "mirrored": mirrored}
    target = gwkit.Shape(source.points @ linear, source.faces)
    result = gwkit.Match(source, target, np.arange(count), np.ones(count), np.zeros(count), 0.0, settings)
    points = np.vstack([source.points[[5, 900]], source.points[source.points[:, 1].argmax()] + [0, 0.1, 0]])
    np.testing.assert_allclose(gwkit.transfer(result).landmarks(points)[0], points @ linear, atol=0.01)


def test_a_folder_gets_tps_and_a_slicer_file_for_each_specimen(command, tmp_path):
    source, points = dog().shape, dog().shape.points[[5, 900]]
    gwkit.save(source, tmp_path / "template.ply")
    gwkit.save(gwkit.Shape(source.points * 3, source.faces, convention="RAS"), tmp_path / "large.ply")
    np.savetxt(tmp_path / "points.txt", points)
    files = tmp_path / "template.ply", tmp_path / "large.ply", "--landmarks", tmp_path / "points.txt"
    assert command("transfer", *files, "--scale", 3, "-o", tmp_path / "out").status == 0
    for name, signs in ("landmarks.tps", 1), ("landmarks.csv", 1), ("large.mrk.json", np.array([-1, -1, 1])):
        np.testing.assert_allclose(as_landmarks(tmp_path / "out" / name, "").points, 3 * points * signs, atol=1e-4)
