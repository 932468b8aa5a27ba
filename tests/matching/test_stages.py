"""Solving, fitting and extending, each from a start that the test makes."""

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from assets.damage import add_outliers, cut, sample_surface
from gwkit.geometry.transforms import apply, homogeneous
from gwkit.matching.candidate import all_refined
from gwkit.matching.nonrigid.distances import DistanceCandidate
from gwkit.matching.nonrigid.elastic import fit_elastically
from gwkit.matching.nonrigid.plans import geodesic_plans
from gwkit.matching.nonrigid.surfaces import surface_pair
from gwkit.matching.proposers import rigid_scales as rigid
from gwkit.matching.proposers.screening import from_transforms
from gwkit.matching.rigid.plans import from_transform
from gwkit.solvers.anchors import Anchors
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
        Anchors(np.arange(12), KDTree(sites).query(anchors * way)[1], pair.config.anchors.tolerance)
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
    plan = from_transform(pair, start.transform)
    outlier = np.isnan(source.rest[pair.moving.vertices[plan.rows], 0])
    assert outlier.any() and not plan.kept[outlier].any()
    assert plan.kept[~outlier].mean() > 0.9


def test_the_elastic_fit_tells_front_from_back_and_improves_on_the_plan(bending, poses):
    pair, plans = bending
    true, reversed_ = fit_elastically(surface_pair(pair), plans)
    assert true.utility > reversed_.utility + np.log(2)
    by_distances = DistanceCandidate(pair, plans[0])
    fitted, unfitted = (rest_gaps(pair, *poses, slice(None), each.node_partners[0]) for each in (true, by_distances))
    assert fitted.mean() < unfitted.mean() < 0.08


def test_the_rigid_fit_finds_the_transform(aligning):
    pair, starts, _, shift = aligning
    (candidate,) = all_refined(starts)
    points = pair.moving.points
    assert np.abs(apply(candidate.transform, points) - points - shift).max() < 0.01
    assert candidate.evidence.non_rigidity < 0.6


def test_a_deformation_extends_to_every_vertex(bending, poses):
    pair, plans = bending
    partners = fit_elastically(surface_pair(pair), plans[:1])[0].extend(0.0).partners
    assert partners.matched.all()
    assert np.linalg.norm(poses[0].rest - poses[1].rest[partners.partner], axis=1).mean() < CLOSE


def test_a_transform_extends_to_all_but_the_outliers(aligning):
    _, starts, source, _ = aligning
    partners = all_refined(starts)[0].extend(0.0).partners
    assert np.mean(partners.matched == np.isfinite(source.rest[:, 0])) > 0.99
