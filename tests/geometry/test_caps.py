"""Closed shapes that lie inside the unit ball."""

import numpy as np
import trimesh

from gwkit import Shape
from gwkit.geometry.caps import without_caps
from gwkit.geometry.cleaning import clean
from gwkit.geometry.deform.graph import DeformationGraph
from gwkit.geometry.graph import Graph

BALL = trimesh.creation.icosphere(4)


def opened(points, may_be_blunt):
    count = len(BALL.vertices)
    graph = Graph.of_edges(count, *BALL.edges_unique.T, BALL.edges_unique_length)
    whole = DeformationGraph(
        BALL.vertices, BALL.vertices, np.full(count, BALL.area / count), graph, np.zeros(count, bool)
    )
    return without_caps(clean(Shape(points, BALL.faces)), whole, may_be_blunt=may_be_blunt).points


def test_a_flat_cut_is_a_cap():
    left = opened(np.minimum(BALL.vertices, [1, 1, 0.2]), may_be_blunt=False)
    assert (left[:, 2] < 0.2).sum() >= 0.99 * (BALL.vertices[:, 2] < 0.2).sum()
    assert np.linalg.norm(left, axis=1).min() > 0.95


def test_a_thinner_flank_is_no_cap_between_unlike_shapes():
    thin = BALL.vertices * [1, 1, 0.5]
    assert len(opened(thin, may_be_blunt=False)) == len(thin) > len(opened(thin, may_be_blunt=True))
