"""Picking and the view, without a window."""

import numpy as np
import pytest

from gwkit.viewer.scene import Scene
from gwkit.viewer.window.picking import hit
from gwkit.viewer.window.state import State
from gwkit.viewer.window.thinning import thinned
from tests.viewer.window_rig import pixel_of, sheet_match


@pytest.mark.parametrize("mesh", [True, False])
def test_either_end_of_a_pair_selects_it_in_any_view(mesh):
    match = sheet_match(mesh=mesh)
    state, pair = State(Scene.of(match)), (222, match.target_index[222])
    state.view.turn(50, -30)
    state.view.pan(20, 10)
    for side in (0, 1):
        state.click(*pixel_of(state, side, pair[side]))
        assert state.selection == pair
    state.click(0, 0)
    assert state.selection is None


def test_a_large_face_hides_a_vertex_right_under_the_pointer():
    front, back = [[-50, -50, 9], [90, -50, 9], [0, 60, 9]], [[0, 0, 0], [5, 0, 0], [0, 5, 0]]
    assert hit(np.array(front + back, float), np.arange(6).reshape(2, 3), np.ones(6, bool)).vertex == 2


def test_a_cloud_gives_its_front_point_that_has_a_position():
    points = np.array([[0, 0, 0], [1, 1, 50], [0, 0, 99]], float)
    assert hit(points, None, np.array([True, True, False])).vertex == 1


def test_zoom_keeps_the_point_under_the_pointer():
    state = State(Scene.of(sheet_match()))
    before = pixel_of(state, 1, 7)
    state.view.magnify(2, *before)
    np.testing.assert_allclose(pixel_of(state, 1, 7), before, atol=1)


def test_only_a_rigid_match_has_an_overlay():
    state = State(Scene.of(sheet_match(rigid=False)))
    state.set_mode("overlay")
    assert state.mode == "transfer"


def test_a_large_mesh_is_drawn_with_fewer_faces_that_cover_as_much():
    shape = sheet_match(300).source
    rows, faces = thinned(shape.points, shape.faces, shape.finite)
    a, b, c = shape.points[rows][faces].transpose(1, 0, 2)
    assert len(faces) < len(shape.faces) / 2
    assert np.cross(b - a, c - a)[:, 2].sum() / 2 == pytest.approx(1.3, rel=0.03)
