"""Solving, fitting and extending, each from a start that the test makes."""

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from assets.damage import add_outliers, cut, sample_surface
from gwkit.geometry.transforms import apply, homogeneous
from gwkit.matching.fits.distances import DistanceFit
from gwkit.matching.fits.elastic import ElasticFit
from gwkit.matching.fits.rigid import RigidFit
from gwkit.matching.hypotheses import rigid, scale
from gwkit.matching.settings import SOLVE
from gwkit.matching.solving.api import solve
from gwkit.matching.stages import AnchorProposal, TransformProposal
from gwkit.solvers.multi_start import Start
from tests.matching.measures import CLOSE, biped, prepared, rest_gaps


@pytest.fixture(scope="module")
def poses():
    return biped("waving"), biped("striding", 1400)


@pytest.fixture(scope="module")
def bending(poses):
    """The plans from 12 anchors that are true, and from 12 that take the back for the front."""
    (hypothesis,) = scale.likeliest(prepared(*poses))
    anchors, sites = (
        specimen.rest[shape.nodes[:count]]
        for specimen, shape, count in zip(poses, (hypothesis.moving, hypothesis.fixed), (12, 500), strict=True)
    )
    starts = [Start(np.arange(12), KDTree(sites).query(anchors * way)[1], SOLVE.tolerance) for way in (1, [-1, 1, -1])]
    return hypothesis, [solve(AnchorProposal(hypothesis, [start]))[0] for start in starts]


@pytest.fixture(scope="module")
def aligning():
    """The plan from a transform that is five degrees off, with the true one."""
    source = add_outliers(sample_surface(cut(biped("waving"), keep=0.6, direction=(0, 1, 0)), seed=1))
    hypothesis = rigid.likeliest(prepared(source, sample_surface(biped("waving"), points=6000, seed=2)))[0]
    shift = hypothesis.task.source.origin - hypothesis.task.target.origin
    rough = homogeneous(Rotation.from_euler("z", 5, degrees=True).as_matrix(), shift)
    return hypothesis, solve(TransformProposal(hypothesis, rough[None])), source, shift


def test_a_descent_spreads_the_anchors_to_all_samples(bending, poses):
    hypothesis, (plan, _) = bending
    assert len(plan.rows) == 400 and plan.kept.mean() > 0.95
    assert rest_gaps(hypothesis, *poses, plan.rows, plan.partner).mean() < 0.08


def test_a_descent_leaves_the_outliers_out(aligning):
    hypothesis, (plan,), source, _ = aligning
    outlier = np.isnan(source.rest[hypothesis.moving.vertices[plan.rows], 0])
    assert outlier.any() and not plan.kept[outlier].any()
    assert plan.kept[~outlier].mean() > 0.9


def test_the_elastic_fit_tells_front_from_back_and_improves_on_the_plan(bending, poses):
    hypothesis, plans = bending
    true, reversed_ = ElasticFit().fit(hypothesis, plans)
    assert true.misfit < min(1, reversed_.misfit / 1.2)
    by_distances = DistanceFit().fit(hypothesis, plans)[0]
    fitted, unfitted = (rest_gaps(hypothesis, *poses, slice(None), each.partner) for each in (true, by_distances))
    assert fitted.mean() < unfitted.mean() < 0.08


def test_the_rigid_fit_finds_the_transform(aligning):
    hypothesis, plans, _, shift = aligning
    (candidate,) = RigidFit().fit(hypothesis, plans)
    points = hypothesis.moving.points
    assert np.abs(apply(candidate.transform, points) - points - shift).max() < 0.01
    assert candidate.misfit < 0.6


def test_a_fit_leaves_other_hypotheses_to_the_next(bending, aligning):
    assert RigidFit().fit(*bending) is None
    assert ElasticFit().fit(*aligning[:2]) is None
    assert DistanceFit().fit(*aligning[:2]) is None


def test_a_deformation_extends_to_every_vertex(bending, poses):
    hypothesis, plans = bending
    partners = ElasticFit().fit(hypothesis, plans[:1])[0].extend().partners
    assert partners.matched.all()
    assert np.linalg.norm(poses[0].rest - poses[1].rest[partners.partner], axis=1).mean() < CLOSE


def test_a_transform_extends_to_all_but_the_outliers(aligning):
    hypothesis, plans, source, _ = aligning
    partners = RigidFit().fit(hypothesis, plans)[0].extend().partners
    assert np.mean(partners.matched == np.isfinite(source.rest[:, 0])) > 0.99
