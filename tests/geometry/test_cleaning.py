"""Damage is done to a known surface, and cleaning must undo it."""

import numpy as np
import pytest
import trimesh

from gwkit import InputError, Shape
from gwkit.geometry.cleaning import clean
from tests.geometry.surfaces import joined, moved, soup, sphere, square

BALL = sphere()


def assert_leads_back(cleaned, shape, tolerance=1e-9):
    """Each kept vertex stands where the shape has it, and each point knows its first vertex."""
    kept = cleaned.new_index >= 0
    np.testing.assert_allclose(
        cleaned.points[cleaned.new_index[kept]] + cleaned.origin, shape.points[kept], rtol=0, atol=tolerance
    )
    assert cleaned.original.tolist() == [
        cleaned.new_index.tolist().index(point) for point in range(len(cleaned.points))
    ]


def assert_is_the_ball(cleaned):
    mesh, ball = (trimesh.Trimesh(each.points, each.faces, process=False) for each in (cleaned, BALL))
    assert (len(cleaned.points), len(cleaned.faces)) == (len(BALL), len(BALL.faces))
    assert mesh.is_watertight and mesh.is_winding_consistent
    assert mesh.volume == pytest.approx(ball.volume, rel=1e-5)
    assert cleaned.areas.sum() == pytest.approx(ball.area, rel=1e-5)


def test_a_sound_mesh_is_left_alone():
    cleaned = clean(BALL)
    assert cleaned.changes == {}
    np.testing.assert_array_equal(cleaned.faces, BALL.faces)
    np.testing.assert_allclose(cleaned.normals, BALL.points, atol=0.05)
    assert (cleaned.boundary_loops == -1).all()
    assert_leads_back(cleaned, BALL)


@pytest.mark.parametrize("rounding", [0, 1e-7])
def test_a_soup_is_welded(rounding):
    loose = soup(BALL)
    shape = moved(loose, shift=np.random.default_rng(0).uniform(-rounding, rounding, loose.points.shape))
    cleaned = clean(shape)
    assert_is_the_ball(cleaned)
    assert_leads_back(cleaned, shape, 1e-6)
    assert cleaned.changes == {"duplicate points merged": len(shape) - len(BALL)}


def test_duplicates_in_a_cloud_are_merged():
    points = np.random.default_rng(0).integers(-2, 3, (400, 3)) * np.resize([1.0, -1.0], (400, 1))
    cleaned = clean(Shape(points))
    assert len(cleaned.points) == len(set(map(tuple, points)))
    assert_leads_back(cleaned, Shape(points))


@pytest.mark.parametrize("shift", [0, 3, 1e7], ids=["inside", "near", "far"])
def test_debris_is_set_aside(shift):
    shape = joined(moved(sphere(20), 0.05, shift), BALL)
    cleaned = clean(shape)
    assert_is_the_ball(cleaned)
    assert cleaned.new_index.tolist() == [-1] * 20 + list(range(len(BALL)))


def test_far_debris_does_not_weld_an_open_mesh():
    sheet = square()
    cleaned = clean(joined(sheet, moved(sphere(20), 0.01, 1e7)))
    assert cleaned.new_index.tolist() == list(range(len(sheet))) + [-1] * 20
    assert cleaned.areas.sum() == pytest.approx(1)


def test_an_island_is_kept_beside_a_boundary_and_dropped_far_from_it():
    sheet, island = square(), moved(square(3), 0.05)
    cleaned = clean(joined(sheet, moved(island, shift=[1.02, 0, 0]), moved(island, shift=[3, 0, 0])))
    assert (cleaned.new_index >= 0).tolist() == [True] * (len(sheet) + 9) + [False] * 9


def test_large_components_all_stay():
    cleaned = clean(joined(BALL, moved(BALL, 0.5, 3), moved(BALL, 0.8, -3)))
    assert cleaned.changes == {}
    assert cleaned.components.tolist() == np.repeat([0, 1, 2], len(BALL)).tolist()


def test_a_shape_made_mostly_of_small_pieces_keeps_them():
    tiles = [moved(square(2), 0.1, [2 + place, 0, 0]) for place in range(150)]
    assert (clean(joined(square(), *tiles)).new_index >= 0).all()


def test_a_fin_on_a_non_manifold_edge_stays():
    start, end, _ = BALL.faces[0]
    shape = Shape(np.vstack([BALL.points, 1.5 * BALL.points[start]]), np.vstack([BALL.faces, [start, end, len(BALL)]]))
    cleaned = clean(shape)
    np.testing.assert_array_equal(cleaned.faces, shape.faces)
    assert set(np.flatnonzero(cleaned.boundary_loops >= 0)) == {start, end, len(BALL)}


def test_collapsed_and_repeated_faces_are_dropped():
    extra = [[0, 0, 1], [5, 5, 5], BALL.faces[3], BALL.faces[4, ::-1]]
    cleaned = clean(Shape(BALL.points, np.vstack([BALL.faces, extra])))
    assert_is_the_ball(cleaned)
    assert cleaned.changes == {"collapsed or repeated faces": 4}


def test_a_component_without_area_is_dropped():
    assert_is_the_ball(clean(joined(BALL, Shape([[2, 0, 0], [3, 0, 0], [5, 0, 0]], [[0, 1, 2]]))))


def test_unreferenced_vertices_keep_their_numbers():
    shape = Shape(np.vstack([[9, 9, 9], BALL.points, [7, 7, 7]]), BALL.faces + 1)
    cleaned = clean(shape)
    assert_is_the_ball(cleaned)
    assert cleaned.new_index.tolist() == [-1, *range(len(BALL)), -1]
    assert_leads_back(cleaned, shape)


def test_unreferenced_vertices_far_away_cost_no_precision():
    shape = Shape(np.vstack([BALL.points, 1e20 * sphere(400).points + 3e20]), BALL.faces)
    assert_is_the_ball(clean(shape))


@pytest.mark.parametrize("missing", [np.nan, np.inf, -np.inf])
def test_a_vertex_without_a_position_leaves_a_hole(missing):
    points = BALL.points.copy()
    points[40, 1] = missing
    cleaned = clean(Shape(points, BALL.faces))
    ring = set(BALL.faces[(BALL.faces == 40).any(1)].ravel()) - {40}
    assert np.flatnonzero(cleaned.new_index < 0).tolist() == [40]
    assert set(cleaned.original[cleaned.boundary_loops == 0]) == ring
    assert_leads_back(cleaned, Shape(points))


@pytest.mark.parametrize("share", [0.1, 0.5, 1.0])
def test_faces_are_wound_outwards(share):
    turned = np.random.default_rng(0).random(len(BALL.faces)) < share
    cleaned = clean(Shape(BALL.points, np.where(turned[:, None], BALL.faces[:, ::-1], BALL.faces)))
    np.testing.assert_array_equal(cleaned.faces, BALL.faces)
    assert cleaned.changes == {"faces turned over": turned.sum()}


def test_an_inverted_bowl_is_wound_outwards():
    upper = BALL.faces[BALL.points[BALL.faces, 2].mean(1) > 0]
    cleaned = clean(Shape(BALL.points, upper[:, ::-1]))
    np.testing.assert_array_equal(cleaned.original[cleaned.faces], upper)


@pytest.mark.parametrize("up", [1, -1])
def test_a_flat_sheet_follows_most_of_its_faces(up):
    sheet = square()
    faces = sheet.faces[:, ::up].copy()
    faces[::5] = faces[::5, ::-1]
    np.testing.assert_allclose(clean(Shape(sheet.points, faces)).normals[:, 2], up)


def test_survey_coordinates_are_centred():
    shape = moved(soup(BALL), shift=[4.5e5, 5.4e6, 300])
    cleaned = clean(shape)
    assert_is_the_ball(cleaned)
    assert np.abs(cleaned.points).max() < 1.5
    assert_leads_back(cleaned, shape, 1e-8)


@pytest.mark.parametrize(
    "shape",
    [
        Shape(sphere(500).points, [[0, 1, 2]]),
        Shape(np.eye(3), [[0, 1, 1]]),
        Shape([[0, 0, 0], [1, 0, 0], [2, 0, 0]], [[0, 1, 2]]),
        Shape([[0, 0, 0], [1, 0, 0], [np.nan, 1, 0]], [[0, 1, 2]]),
        Shape([[0, 0, 0], [1, 0, 0], [1, 1e-9, 0]], [[0, 1, 2]]),
        Shape(np.eye(4), [[0, 1, 2]]),
    ],
    ids=["stray face", "collapsed", "collinear", "NaN corner", "needle", "4D"],
)
def test_without_a_surface_a_shape_is_a_cloud(shape):
    cleaned = clean(shape)
    assert cleaned.faces is None
    np.testing.assert_array_equal(cleaned.new_index >= 0, shape.finite)
    assert_leads_back(cleaned, shape, 1e-8)


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        (np.full((4, 3), np.nan), "no point has finite coordinates"),
        (1e40 * np.eye(3), "span more than 1e30"),
        (1.7e308 * np.array([[1, -1, -1], [-1, 1, 1], [1, -1, 1], [1, 1, 1]]), "span more than 1e30"),
    ],
)
def test_unusable_coordinates_are_refused(points, cause):
    with pytest.raises(InputError, match=f"^scan: .*{cause}"):
        clean(Shape(points, name="scan"))
