"""Each start alone has a true start among its proposals, on the input that it is for."""

import numpy as np
import pytest

import gwkit
from assets.damage import cut, partial_scan, sample_surface
from gwkit.geometry.transforms import apply
from gwkit.matching.nonrigid.surfaces import surface_pair
from gwkit.matching.proposers.anchors import placements
from gwkit.matching.proposers.congruent_triangles import by_triangles
from gwkit.matching.proposers.point_pair_votes import by_votes
from gwkit.matching.proposers.principal_axes import by_principal_axes
from gwkit.matching.proposers.probed_points import by_anchors
from gwkit.matching.proposers.rigid import by_landmarks, descriptor_pairs
from gwkit.matching.proposers.rigid_scales import likeliest
from tests.matching.measures import ROTATION, biped, likeliest_pair, prepared, rest_gaps

VOLUME = np.random.default_rng(0).random((400, 3))


def least_error(start, source, target, colors=None, **options):
    """The mean miss of the best transform proposed, after the target has been rotated."""
    pair = prepared(gwkit.Shape(source, colors=colors), gwkit.Shape(target @ ROTATION, colors=colors), **options)
    task = pair.task
    truth = (task.source.points + task.source.origin) @ ROTATION - task.target.origin
    return min(
        np.linalg.norm(apply(placed.from_source(transform) @ placed.before, task.source.points) - truth, axis=1).mean()
        for placed in likeliest(pair)
        for transform in start(placed)
    )


def test_landmarks_outvote_a_wrong_one():
    assert least_error(by_landmarks, VOLUME, VOLUME, known=[*zip(range(6), range(6), strict=True), (6, 99)]) < 1e-6


def true_pairs(start, source, target, within):
    """Which of the pairs proposed are true, and how well the true ones agree with each other and with the rest."""
    pair = prepared(gwkit.Shape(source), gwkit.Shape(target @ ROTATION))
    placed, pairs, agreements, *_ = start(likeliest(pair)[0])
    own, theirs = (
        cloud.points[ends]
        for cloud, ends in zip(pair.clouds, pairs.T[:: -1 if placed.hypothesis.swapped else 1], strict=True)
    )
    true = (
        np.linalg.norm((own + pair.task.source.origin) @ ROTATION - theirs - pair.task.target.origin, axis=1) < within
    )
    return true, agreements[true][:, true].mean(), agreements[true][:, ~true].mean()


def test_congruent_triangles_pair_a_part_of_a_volume():
    true, among, across = true_pairs(by_triangles, VOLUME[VOLUME[:, 0] < 0.5], VOLUME, 1e-9)
    assert true.sum() == np.sum(VOLUME[:, 0] < 0.5)
    assert among == pytest.approx(1) and across < 0.1


def test_descriptors_pair_two_views():
    views = (1, 0, 0.2), (0.6, 0.2, 1)
    source, target = (
        partial_scan(biped("waving"), direction=view, points=8000, seed=seed).shape.points
        for seed, view in enumerate(views)
    )
    true, among, across = true_pairs(lambda pair: descriptor_pairs(pair, pair.scans.finest), source, target, 0.02)
    assert true.mean() > 0.05
    assert among > 0.3 > 10 * across


def test_principal_axes_align_two_samplings():
    source, target = (sample_surface(biped("waving"), seed=seed).shape.points for seed in (0, 1))
    assert least_error(by_principal_axes, source, target) < 0.04


def test_point_pair_votes_align_two_views():
    views = (1, 0, 0.2), (0.6, 0.2, 1)
    source, target = (partial_scan(biped("waving"), direction=view, points=6000).shape.points for view in views)
    assert least_error(by_votes, source, target) < 0.06


def test_rigid_anchors_align_a_noisy_subset():
    subset = VOLUME[:100] + np.random.default_rng(1).normal(0, 0.002, (100, 3))
    assert least_error(by_anchors, subset, VOLUME[:150]) < 0.01


@pytest.mark.parametrize("keep", [1, 0.6])
def test_the_anchor_search_places_a_pose(keep):
    source, target = cut(biped("waving"), keep=keep, direction=(0, 1, 0.3)), biped("striding")
    pair = likeliest_pair(source, target)
    starts = [max(placements(pair, surface_pair(pair), beam=1), key=lambda each: each.merit).start]
    gaps = [rest_gaps(pair, source, target, start.moving, start.fixed).mean() for start in starts]
    assert min(gaps) < 0.08
