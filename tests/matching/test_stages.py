"""Solving, fitting and extending, each from a start that the test makes."""

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from assets.damage import add_outliers, cut, sample_surface
from gwkit.geometry.transforms import apply, homogeneous
from gwkit.matching.bending.distances import fit_by_distances
from gwkit.matching.bending.elastic import fit_elastically
from gwkit.matching.bending.plans import geodesic_plans
from gwkit.matching.bending.surfaces import surface_pair
from gwkit.matching.rigid import hypotheses as rigid
from gwkit.matching.rigid.fit import fit
from gwkit.matching.rigid.plans import from_transforms
from gwkit.matching.rigid.shortlist import Shortlist
from gwkit.solvers.multi_start import Start
from tests.matching.measures import CLOSE, biped, likeliest_pair, prepared, rest_gaps


@pytest.fixture(scope="module")
def poses():
    return biped("waving"), biped("striding", 1400)


@pytest.fixture(scope="module")
def bending(poses):
    """The plans from 12 anchors that are true, and from 12 that take the back for the front."""
    pair = likeliest_pair(*poses)
    anchors, sites = (
        specimen.rest[shape.nodes[:count]]
        for specimen, shape, count in zip(poses, (pair.moving, pair.fixed), (12, 500), strict=True)
    )
    starts = [
        Start(np.arange(12), KDTree(sites).query(anchors * way)[1], pair.config.anchors.tolerance)
        for way in (1, [-1, 1, -1])
    ]
    return pair, [geodesic_plans(pair, [start])[0] for start in starts]


@pytest.fixture(scope="module")
def aligning():
    """The start from a transform that is five degrees off, with the true one."""
    source = add_outliers(sample_surface(cut(biped("waving"), keep=0.6, direction=(0, 1, 0)), seed=1))
    pair = rigid.likeliest(prepared(source, sample_surface(biped("waving"), points=6000, seed=2)))[0]
    shift = pair.task.source.origin - pair.task.target.origin
    rough = homogeneous(Rotation.from_euler("z", 5, degrees=True).as_matrix(), shift)
    return pair, from_transforms(pair, rough[None]), source, shift


def test_a_descent_spreads_the_anchors_to_all_samples(bending, poses):
    pair, (plan, _) = bending
    assert len(plan.rows) == 200 and plan.kept.mean() > 0.95
    assert rest_gaps(pair, *poses, plan.rows, plan.partner).mean() < 0.08


def test_a_descent_leaves_the_outliers_out(aligning):
    pair, (start,), source, _ = aligning
    plan = start.descend()
    outlier = np.isnan(source.rest[pair.moving.vertices[plan.rows], 0])
    assert outlier.any() and not plan.kept[outlier].any()
    assert plan.kept[~outlier].mean() > 0.9


def test_the_elastic_fit_tells_front_from_back_and_improves_on_the_plan(bending, poses):
    pair, plans = bending
    true, reversed_ = fit_elastically(surface_pair(pair), plans)
    assert true.score > 1.2 * reversed_.score
    by_distances = fit_by_distances(pair, plans)[0]
    fitted, unfitted = (rest_gaps(pair, *poses, slice(None), each.partner) for each in (true, by_distances))
    assert fitted.mean() < unfitted.mean() < 0.08


def test_the_rigid_fit_finds_the_transform(aligning):
    pair, starts, _, shift = aligning
    (candidate,) = fit(Shortlist(pair), starts)
    points = pair.moving.points
    assert np.abs(apply(candidate.transform, points) - points - shift).max() < 0.01
    assert candidate.is_convincing


def test_a_deformation_extends_to_every_vertex(bending, poses):
    pair, plans = bending
    partners = fit_elastically(surface_pair(pair), plans[:1])[0].extend().partners
    assert partners.matched.all()
    assert np.linalg.norm(poses[0].rest - poses[1].rest[partners.partner], axis=1).mean() < CLOSE


def test_a_transform_extends_to_all_but_the_outliers(aligning):
    pair, starts, source, _ = aligning
    partners = fit(Shortlist(pair), starts)[0].extend().partners
    assert np.mean(partners.matched == np.isfinite(source.rest[:, 0])) > 0.99
