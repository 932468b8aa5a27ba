"""Small shapes with ground truth, and how a match between them is scored."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

import gwkit
from assets.creature import creature
from assets.specimen import Specimen, true_partners
from gwkit.errors import GwkitWarning
from gwkit.matching.inputs import read_side, with_features
from gwkit.matching.nonrigid.pair import NonRigidPair
from gwkit.matching.options import Options
from gwkit.matching.preparation import PreparedPair
from gwkit.matching.proposers.nonrigid_scales import tiers
from gwkit.matching.task import Task
from gwkit.solvers.method import Method

# The dog is 1.7 long and its vertices lie 0.04 apart; swapping left and right gives a mean error of 0.2.
CLOSE = 0.03
ROTATION = Rotation.from_rotvec([0.9, -1.7, 0.6]).as_matrix()


@cache
def dog(pose="standing", vertices=1200, seed=0):
    return creature(pose, vertices, seed)


@cache
def biped(pose="standing", vertices=1200, seed=0):
    return creature(pose, vertices, seed, "biped")


def prepared(source, target, method="pgw", known=(), features=(None, None), **options):
    """What the stages after the first are given."""
    options = Options(**options)
    shapes = (each.shape if isinstance(each, Specimen) else each for each in (source, target))
    read = tuple(read_side(shape, None, "shape", options) for shape in shapes)
    sides = tuple(side.prepared for side in with_features(read, features, options))
    cleaned = (side.cleaned for side in sides)
    known = np.array(known, dtype=int).reshape(-1, 2)
    return PreparedPair(Task(*cleaned, Method.named(method, "numba", "square", {}), options, known), sides)


def likeliest_pair(source, target):
    pair = prepared(source, target)
    return NonRigidPair.of(pair, tiers(pair).likeliest[0])


def match(source, target, **options):
    """Doubts are read from the result, not from the warnings."""
    shapes = (each.shape if isinstance(each, Specimen) else each for each in (source, target))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GwkitWarning)
        return gwkit.match(*shapes, threads=1, **options)


def scaled(specimen, factor):
    return replace(specimen, shape=replace(specimen.shape, points=specimen.shape.points * factor))


def errors(result, source, target):
    """How far each source vertex lies from its partner on the creature at rest; NaN where it has none."""
    gaps = np.linalg.norm(source.rest - target.rest[result.target_index], axis=1)
    return np.where(result.target_index >= 0, gaps, np.nan)


def rest_gaps(pair, source, target, moving, fixed):
    """The same for pairs of nodes, under a hypothesis in which the source moves."""
    task = pair.task
    own, theirs = task.source.original[pair.moving.nodes], task.target.original[pair.fixed.nodes]
    return np.linalg.norm(source.rest[own[moving]] - target.rest[theirs[fixed]], axis=1)


def assert_right(result, source, target, *, error=CLOSE, kept=0.95, rejected=0.85):
    matched, shared = result.target_index >= 0, true_partners(source, target) >= 0
    assert np.nanmean(errors(result, source, target)[shared]) < error
    assert matched[shared].mean() >= kept
    if (~shared).mean() > 0.05:
        assert (~matched[~shared]).mean() >= rejected


def moved_copy(points, faces=None, *, seed=0):
    """A turned, shifted and renumbered copy, and where each point went."""
    rng = np.random.default_rng(seed)
    turn = np.linalg.qr(rng.normal(size=(points.shape[1],) * 2))[0]
    turn[:, 0] *= np.linalg.det(turn)
    order = rng.permutation(len(points))
    place = np.argsort(order)
    return gwkit.Shape(points[order] @ turn + 1, None if faces is None else place[faces]), place


def kinds_of(match):
    return tuple(doubt.kind for doubt in match.doubts)
