"""Small separate pieces that both meshes have get their own partners."""

import numpy as np
import pytest
import trimesh

import gwkit
from tests.matching.measures import ROTATION, dog


def with_teeth(specimen, count, level):
    """A row of balls that floats above the back, and each vertex's piece."""
    shape, ball = specimen.shape, trimesh.creation.icosphere(level, 0.012)
    top = shape.points[dog("standing", 800).shape.points[:, 1].argmax()]
    points = [shape.points, *(ball.vertices + top + [0.03 * at, 0.06, 0] for at in range(count))]
    starts = np.cumsum([*map(len, points)])
    faces = np.vstack([shape.faces, *(ball.faces + start for start in starts[:-1])])
    return np.vstack(points), faces, np.repeat(np.arange(count + 1), [*map(len, points)])


@pytest.mark.parametrize("method", ["pgw", "gw"])
def test_each_of_a_row_of_teeth_finds_its_own(method):
    (points, faces, pieces), (others, their_faces, theirs) = (with_teeth(dog("standing", 800), 3, at) for at in (1, 2))
    bent = (others * [1.1, 1, 0.95] + 0.04 * np.sin(3 * others[:, [1, 2, 0]])) @ ROTATION
    match = gwkit.match((points, faces), (bent, their_faces), method, rigid=False)
    assert np.array_equal(theirs[match.target_index[pieces > 0]], pieces[pieces > 0])
    assert np.array_equal(gwkit.transfer(match).values(pieces), theirs)
