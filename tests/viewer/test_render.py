"""The renderer, against pixels that can be worked out by hand."""

import numpy as np
import pytest

from gwkit.viewer.render import Frame, Layer, Model, render, turn

SQUARE = np.array([[-1.0, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]])
FACES = np.array([[0, 1, 2], [0, 2, 3]])
FRAME = Frame(100, 100, np.zeros(3), 40)


def square(colour, faces=FACES, **placing):
    return Layer(Model(SQUARE, faces), np.tile(colour, (4, 1)), **placing)


@pytest.mark.parametrize("order", [1, -1])
def test_crossing_squares_each_hide_half_of_the_other(order):
    layers = [square((1, 0, 0), rotation=turn(30, 0)), square((0, 0, 1), rotation=turn(-30, 0))]
    image = render(layers[::order], FRAME)
    assert (image[50, [30, 70]] > 0).tolist() == [[False, False, True], [True, False, False]]
    assert image[2, 2].tolist() == [255, 255, 255]


def test_winding_does_not_change_the_light():
    mixed = np.array([[0, 1, 2], [3, 2, 0]])
    assert np.array_equal(render([square((1, 0, 0))], FRAME), render([square((1, 0, 0), mixed)], FRAME))


def test_a_half_covered_pixel_is_blended():
    image = render([square((0, 0, 0), shift=np.array([0.5 / 40, 0, 0]))], FRAME)
    assert image[50, 9:12, 0].tolist() == [255, 128, 0]


def test_up_is_up_and_a_point_far_outside_is_ignored():
    points = np.array([[0, 1.0, 0], [0, -1, 0], [1e25, 0, 0]])
    image = render([Layer(Model(points), np.eye(3))], FRAME)
    assert image[[10, 90], 50].argmax(1).tolist() == [0, 1]
