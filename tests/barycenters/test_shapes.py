"""Barycenters of shapes, and interpolation."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
import trimesh
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

import gwkit
from assets.silhouettes import NOISE_LAYOUTS, silhouette, with_noise, with_tail
from assets.specimen import true_partners
from tests.matching.measures import dog

pytestmark = pytest.mark.filterwarnings("ignore::gwkit.GwkitWarning")
FISH, BIRD = silhouette("fish", 300), silhouette("bird", 300)


def mesh(shape):
    return trimesh.Trimesh(shape.points, shape.faces, process=False)


def turn_between(first, second):
    return Rotation.align_vectors(first - first.mean(0), second - second.mean(0))[0].magnitude()


def test_the_first_shape_alone_comes_back():
    assert np.allclose(gwkit.barycenter([FISH, BIRD], [1, 0]).points, FISH, atol=1e-6)
    assert np.allclose(gwkit.barycenter([FISH, BIRD], [1, 1e-9], samples=100).points, FISH, atol=1e-5)


def test_a_shape_and_its_double_meet_halfway():
    """Squared distances are averaged, so lengths grow by the root of (1 + 4) / 2."""
    result = gwkit.barycenter([FISH, 2 * FISH[::-1]])
    assert np.allclose(pdist(result.points), 2.5**0.5 * pdist(FISH), atol=1e-5)


@pytest.mark.parametrize("flat_first", [True, False])
def test_two_and_four_dimensions_mix(flat_first):
    raised = BIRD @ np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0][:2] + 3
    shapes, weights = ([FISH, raised], [0, 1]) if flat_first else ([raised, FISH], [1, 0])
    result = gwkit.barycenter(shapes, weights, dimension=2)
    assert result.points.shape == (300, 2)
    assert np.allclose(np.sort(pdist(result.points)), np.sort(pdist(BIRD)), atol=1e-5)


@cache
def clean_frames():
    return gwkit.interpolate(FISH, BIRD, 4)


@pytest.mark.parametrize("layout", NOISE_LAYOUTS)
@pytest.mark.parametrize("share", [0.05, 0.1])
def test_outliers_do_not_bend_the_frames(layout, share):
    for clean, noisy in zip(clean_frames(), gwkit.interpolate(FISH, with_noise(BIRD, layout, share), 4), strict=True):
        gaps = KDTree(clean.points).query(noisy.points)[0], KDTree(noisy.points).query(clean.points)[0]
        assert np.quantile(np.concatenate(gaps), 0.95) < 0.03 * np.linalg.norm(np.ptp(clean.points, axis=0))


@pytest.mark.parametrize("count", [260, 600])
@pytest.mark.parametrize("noisy_first", [False, True])
def test_pgw_leaves_out_dense_joined_outliers_and_gw_cannot(count, noisy_first):
    shapes = [FISH, with_tail(silhouette("fish", count, 1), 0.15)][:: -1 if noisy_first else 1]
    length = {method: pdist(gwkit.barycenter(shapes, method=method).points).max() for method in ("pgw", "gw")}
    assert length["pgw"] == pytest.approx(pdist(FISH).max(), rel=0.06)  # the tail adds 30 to 45 %
    assert length["gw"] > 1.12 * pdist(FISH).max()


@pytest.mark.parametrize(("name", "count", "size"), [("bird", 380, 1), ("cat", 200, 1), ("fish", 450, 1.1)])
def test_a_clean_cloud_of_another_density_is_reached_whole(name, count, size):
    target = size * silhouette(name, count, 1)
    last = gwkit.barycenter([FISH, target], [0, 1])
    assert last.plans[1].sum(0).min() > 0.5 / count
    assert len(last) == len(FISH)


def test_free_plans_are_between_the_meshes_own_samples():
    shapes = dog("standing").shape, dog("leaping", 1400, 1).shape
    held, free = (gwkit.barycenter(shapes, samples=200, free=free) for free in (False, True))
    assert held.plans[1].diagonal().sum() > 0.99 and held.faces is not None
    assert free.plans[1].diagonal().sum() < 0.2 and free.faces is None


def test_a_mesh_turns_its_limbs_and_the_sequence_neither_spins_nor_mirrors():
    source, target = dog("standing"), dog("leaping", 1400, 1)
    spun = replace(target.shape, points=Rotation.from_rotvec([0, 2.5, 0]).apply(target.shape.points))
    frames = gwkit.interpolate(source.shape, spun, 5, samples=400)
    assert np.allclose(frames[0].points, source.shape.points, atol=1e-6)
    for frame in frames:
        assert np.array_equal(frame.faces, source.shape.faces)
        assert mesh(frame).area == pytest.approx(frame.shares @ [mesh(source.shape).area, mesh(spun).area], rel=0.06)
        assert mesh(frame).volume > 0.8 * mesh(source.shape).volume
    assert max(turn_between(a.points, b.points) for a, b in pairwise(frames)) < 0.1
    true = spun.points[true_partners(source, target)]
    assert np.abs(pdist(frames[-1].points) - pdist(true)).mean() < 0.02


@pytest.mark.parametrize("signs", [(1, -1, -1), (-1, 1, 1)], ids=["half a turn", "mirror image"])
def test_no_frame_is_inside_out(signs):
    ball = trimesh.creation.icosphere(3)
    x, y, z = ball.vertices.T
    points = ball.vertices * [3, 2, 1.5] * (1 + (np.sin(3 * x + 2 * y) + np.sin(4 * z - y + 1)) / 8)[:, None]
    source, target = gwkit.Shape(points, ball.faces), gwkit.Shape(points * signs, ball.faces)
    frames = gwkit.interpolate(source, target, 5, samples=200, in_place=True, allow_mirror=True)
    assert [mesh(frame).volume for frame in frames] == pytest.approx([mesh(source).volume] * 5, rel=0.05)
    if np.prod(signs) > 0:
        turns = [turn_between(a.points, b.points) for a, b in pairwise(frames)]
        assert turns == pytest.approx([np.pi / 4] * 4, abs=0.05)


def test_a_mesh_arrives_where_a_nearby_pose_lies_and_keeps_its_numbering():
    source, target = dog("standing").shape, dog("walking", 1400, 1).shape
    source = replace(source, points=np.vstack([source.points, [np.nan] * 3, [3, 3, 3]]))
    last = gwkit.barycenter([source, replace(target, points=target.points + 5)], [0, 1], samples=300)
    assert np.isnan(last.points[-2]).all()
    assert np.isfinite(last.points[-1]).all()
    assert KDTree(target.points + 5).query(last.points[:-2])[0].mean() < 0.02


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"weights": [1]}, "1 weights.*2 shapes"),
        ({"weights": [0, 0]}, "all zero"),
        ({"lam": [1, 2, 3]}, "3 values"),
        ({"method": "gw", "lam": 1}, "takes no lam"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(gwkit.InputError, match=cause):
        gwkit.barycenter([FISH, BIRD], **options)
