"""One small ball for the tests of formats that other libraries write."""

import numpy as np
import trimesh

BALL, ORDER = trimesh.creation.icosphere(1), np.random.default_rng(0).permutation(42)
# The first vertex is in no face, and the last repeats another: a reader that tidies would renumber them.
POINTS = np.vstack([[9, 9, 9], BALL.vertices[ORDER], BALL.vertices[:1]]).astype(np.float32)
FACES = np.argsort(ORDER)[BALL.faces].astype(np.int32) + 1


def assert_ball(shape):
    np.testing.assert_allclose(shape.points, POINTS, atol=1e-5)
    assert triangles(shape.faces) == triangles(FACES)


def triangles(faces):
    return sorted(tuple(np.roll(face, -face.argmin())) for face in faces)
