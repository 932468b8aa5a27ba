"""No limb astray: how one shows, how it is mended, and shapes of unlike build or in pieces."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import KDTree

import gwkit
from assets.breeds import built
from assets.damage import sample_surface
from assets.furniture import chair
from assets.specimen import Specimen, move_rigidly
from gwkit.geometry.cleaning import clean
from gwkit.geometry.deform.arap import Deformation
from gwkit.geometry.even_nodes import simplified
from gwkit.matching import pipeline
from gwkit.matching.config import Config, DoubtConfig
from gwkit.matching.doubts import assessed
from gwkit.matching.proposers import mends
from gwkit.matching.search import Search
from tests.matching.measures import CLOSE, ROTATION, biped, dog, errors, match, prepared


@pytest.fixture(scope="module")
def right():
    """The search's best between two poses, and where its moving and its fixed nodes lie on the dog at rest."""
    source, target = dog("standing", 2000), dog("walking", 2000, seed=1)
    best = pipeline.searched(prepared(source, target, config=Config(doubts=DoubtConfig(doubtful=0.9)))).verdict.winner
    ends = best.pair.hypothesis.in_order((source, best.task.source), (target, best.task.target))
    nodes = best.pair.moving.nodes, best.pair.fixed.nodes
    return best, *(each.rest[shape.original[rows]] for (each, shape), rows in zip(ends, nodes, strict=True))


def with_legs_exchanged(right, sides):
    """The front legs on these sides lie on each other's partners."""
    best, own, _ = right
    leg = (own[:, 0] > 0.1) & (own[:, 1] < 0.38) & np.isin(np.sign(own[:, 2]), sides)
    across = np.zeros_like(own)
    across[:, 2] = -2 * np.sign(own[:, 2]) * np.abs(own[leg, 2]).mean()
    twin = np.where(leg, KDTree(own).query(own + across)[1], np.arange(len(own)))
    return replace(best, deformation=Deformation(*(each[twin] for each in best.deformation))), leg


def astray(candidate, right):
    best, own, theirs = right
    source, target = best.pair.hypothesis.in_order(own, theirs)
    return np.mean(np.linalg.norm(source - target[candidate.node_partners[0]], axis=1) > 0.12)


def test_swapped_legs_are_torn_off_and_a_doubled_one_leaves_the_other_missed(right):
    best, (swapped, legs), doubled = right[0], with_legs_exchanged(right, [-1, 1]), with_legs_exchanged(right, [1])[0]
    assert best.evidence.tears == pytest.approx((0, 0), abs=0.001) and best.evidence.missed < 0.01
    assert min(swapped.evidence.tears) > 0.005 and swapped.evidence.missed < 0.03
    assert doubled.evidence.missed > legs.mean() / 2
    held = swapped.held(best.pair)[0]
    assert held[legs[: len(held)]].mean() < 0.05 and held[~legs[: len(held)]].mean() > 0.7


@pytest.mark.parametrize("sides", [[-1, 1], [1]], ids=["swapped", "doubled"])
@pytest.mark.parametrize("mend", [mends.other_direction, mends.anchored_again, mends.worst_regions])
def test_legs_astray_are_mended(right, sides, mend):
    search, wrong = Search(right[0].pair.prepared), with_legs_exchanged(right, sides)[0]
    search.add([wrong])
    search.add(mend(search))
    assert astray(wrong, right) > 0.03 and astray(search.verdict.winner, right) < 0.005


def test_legs_that_stay_astray_are_named_and_distrusted(right):
    search, wrong = Search(right[0].pair.prepared), with_legs_exchanged(right, [1])[0]
    search.add([wrong])
    found = assessed(search.verdict)
    rest = dog("standing", 2000).rest
    named = rest[int(re.search(r"source vertex (\d+)", " ".join(found.doubts))[1])]
    in_front = (rest[:, 0] > 0.1) & (rest[:, 1] < 0.38)
    confidence = found.partners.confidence[wrong.task.source.new_index]
    assert named[0] > 0.1 and named[1] < 0.55
    assert confidence[in_front].mean() < 0.9 * confidence[~in_front].mean()


@pytest.mark.parametrize("poses", [("walking", "leaping"), ("bowing", "standing")])
@pytest.mark.slow
def test_a_slim_dog_is_matched_to_a_stout_one(poses):
    slim, stout = built(poses[0], legs=1.35, girth=0.9), built(poses[1], legs=0.6, girth=1.9, seed=1)
    assert np.mean(errors(match(slim, move_rigidly(stout)), slim, stout) < 0.2) > 0.97


@pytest.mark.slow
def test_chairs_made_of_boxes_are_matched_by_their_form():
    def is_right(source, target):
        return np.nan_to_num(errors(match(source, move_rigidly(target)), source, target), nan=1).mean() < 0.15

    assert sum(is_right(chair(seed), chair(seed + 1)) for seed in range(0, 16, 2)) >= 6


@pytest.mark.parametrize("axis", [1, 2])
def test_a_muzzle_that_has_moved_in_a_cloud_is_followed(axis):
    def moved(points):
        return points + np.outer(0.2 * np.clip((points[:, 0] - tip) / 0.3 + 1, 0, 1) ** 2, np.eye(3)[axis])

    source, target = (sample_surface(dog(), points=5000, seed=seed).shape.points for seed in (0, 1))
    tip = source[:, 0].max()
    found = match(source, moved(target) @ ROTATION)
    assert np.linalg.norm(found.wrapped.points - moved(source) @ ROTATION, axis=1).max() < 0.1


def test_meshes_of_very_few_vertices_keep_their_limbs():
    def coarse(specimen, count):
        vertices, faces = simplified(clean(specimen.shape), count)
        return Specimen(gwkit.Shape(specimen.shape.points[vertices], faces), specimen.rest[vertices])

    source, target = coarse(biped("waving"), 150), coarse(biped("striding", seed=1), 170)
    least = KDTree(target.rest).query(source.rest)[0]
    assert np.nan_to_num(errors(match(source, target), source, target) - least, nan=1).mean() < CLOSE
