"""What the distances respond to: form, size, meshing and missing parts."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
import trimesh

import gwkit
from gwkit.collection import cache
from gwkit.geometry.subdivision import subdivided
from tests.matching.measures import dog


def box(*sides, levels=0):
    mesh = trimesh.creation.box(sides)
    for _ in range(levels):
        mesh = mesh.subdivide()
    return gwkit.Shape(mesh.vertices, mesh.faces)


def scaled(shape, factor):
    return replace(shape, points=factor * shape.points)


def test_subdividing_keeps_the_surface_closed_and_its_vertices_numbered():
    coarse = box(9, 1, 0.2)
    points, faces = subdivided(coarse.points, coarse.faces, 0.3)
    fine = trimesh.Trimesh(points, faces, process=False)
    assert fine.is_watertight and fine.volume == pytest.approx(1.8)
    assert fine.edges_unique_length.max() <= 0.3
    assert np.array_equal(points[:8], coarse.points)


@pytest.mark.parametrize("metric", ["geodesic", "euclidean"])
def test_the_meshing_does_not_count(metric):
    shapes = box(4, 2, 1), box(4, 2, 1, levels=4), box(3, 2, 1.6, levels=4)
    matrix = gwkit.pairwise(shapes, normalize=True, metric=metric)
    assert matrix[0, 1] < 0.75 * matrix[1, 2]
    assert matrix[0, 2] == pytest.approx(matrix[1, 2], rel=0.1)


def test_size_decides_with_a_warning_unless_the_shapes_are_normalized():
    query, library = box(6, 1, 1), [scaled(box(6, 1, 1), 0.7), box(2, 2, 2.25), box(3, 3, 0.5), box(5, 5, 5)]
    with pytest.warns(gwkit.GwkitWarning, match="--normalize"):
        assert gwkit.retrieve(query, library, samples=40).indices[0] != 0
    with pytest.warns(gwkit.GwkitWarning, match="--normalize"):
        gwkit.pairwise(library, samples=40)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert gwkit.retrieve(query, library, samples=40, normalize=True).indices[0] == 0
        gwkit.pairwise([query, box(2, 2, 2.25), box(3, 3, 2 / 3)], samples=40)  # equal areas


def test_spaces_are_normalized_too():
    points = np.random.default_rng(0).random((12, 2))
    spaces = gwkit.Space.from_points(points), gwkit.Space.from_points(7 * points, np.full(12, 3.0))
    assert gwkit.pairwise(spaces, normalize=True)[0, 1] < 1e-6


@pytest.mark.parametrize("unit", [1, 1000])
def test_a_posed_part_finds_its_whole_and_not_the_smallest_shape(assets, unit):
    part, whole = gwkit.load(assets / "part.ply"), dog("walking", 1400, 1).shape
    side = (trimesh.Trimesh(part.points, part.faces).area / 10) ** 0.5
    library = [box(2 * side, side, side), whole]
    found = gwkit.retrieve(scaled(part, unit), library, partial=True, normalize=unit != 1)
    assert found.indices.tolist() == [1, 0]
    assert found.distances[0] < 1 < found.distances[1]


def test_a_cache_of_another_sampler_is_rebuilt(tmp_path, monkeypatch):
    gwkit.save(box(4, 2, 1), tmp_path / "box.ply")
    with monkeypatch.context() as earlier:
        earlier.setattr(cache, "_SAMPLER", 1)
        earlier.setattr("gwkit.collection.sampling.with_points_on_faces", lambda shape: shape)
        gwkit.retrieve(tmp_path / "box.ply", tmp_path, samples=40)
    assert gwkit.retrieve(tmp_path / "box.ply", tmp_path, samples=40).distances[0] < 1e-6
