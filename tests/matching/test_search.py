"""The loop: when it stops, and which candidates dispute each other."""

import numpy as np
import pytest

from assets.damage import sample_surface
from gwkit.matching import pipeline
from gwkit.matching.nonrigid import mending
from gwkit.matching.nonrigid.fit import SurfaceCandidate
from gwkit.matching.proposers import mends
from gwkit.matching.rigid.fit import RigidCandidate
from gwkit.matching.search import Search, Verdict
from tests.matching.measures import biped, dog, moved_copy, prepared


def kinds_tried(*shapes, **options):
    return {each.kind is RigidCandidate for each in pipeline.rounds(Search(prepared(*shapes, **options)))}


def test_a_copy_is_never_bent_and_two_poses_are():
    copy = moved_copy(dog().shape.points, dog().shape.faces)[0]
    assert kinds_tried(dog(), copy) == {True}
    assert kinds_tried(dog(), copy, rigid=False) == {False}
    assert kinds_tried(dog(), dog("leaping")) == {True, False}


def test_a_transform_and_a_bent_match_dispute_each_other_only_if_they_differ():
    shapes = [sample_surface(biped("waving"), seed=seed) for seed in (0, 1)]
    transform = pipeline.searched(prepared(*shapes, rigid=True)).verdict.winner
    bent = pipeline.searched(prepared(*shapes, rigid=False)).verdict.winner
    assert not transform.differs_from(bent) and not bent.differs_from(transform)
    turned = RigidCandidate(transform.pair, transform.transform @ np.diag([-1.0, 1, -1, 1]))
    assert turned.differs_from(bent) and bent.differs_from(turned)
    verdict = Verdict.on(turned, [bent, turned])
    assert verdict.rival_odds == pytest.approx(1) and verdict.chance < 0.1


def test_a_limb_without_support_is_freed_and_grows_back():
    source, target = biped("waving"), biped("striding")
    search = pipeline.searched(prepared(source, target))
    best = search.of_kind(SurfaceCandidate)[0]
    pair, weights = best.pair, best.pairs.weights
    moving = pair.hypothesis.in_order((source, pair.task.source), (target, pair.task.target))[0]
    rest = moving[0].rest[moving[1].original[pair.moving.nodes[: len(weights)]]]
    shin = (rest[:, 1] < 0.35) & (rest[:, 0] > 0)
    weak = best.pairs._replace(weights=np.where(shin, weights / 10, weights))
    damaged = SurfaceCandidate(pair, best.plan, best.surfaces, best.deformation, weak)
    trusted = mending.without_worst_regions(damaged).trusted
    assert trusted[shin].mean() < 0.05 and trusted[~shin].mean() > 0.5
    search.candidates = [damaged]
    (mended,) = mends.worst_regions(search)
    assert mended.pairs.weights[shin].mean() > 0.7 * weights[shin].mean() and not mended.differs_from(best)
