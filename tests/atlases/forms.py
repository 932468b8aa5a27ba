"""Atlases of forms that correspond already, for the statistics alone."""

import numpy as np
import trimesh

import gwkit
from gwkit.atlases.api import analysed
from gwkit.atlases.fitting import Fit
from tests.matching.test_specimens import stone

BALL = trimesh.creation.icosphere(2)
DIRECTIONS = np.array(BALL.vertices)
BUMP = np.exp(8 * (DIRECTIONS[:, 1] - 1))


def forms(count, seed, noise=0.02):
    """Stones that differ in four ways all over, and in many local ones."""
    rng = np.random.default_rng(seed)
    overall = np.sin(DIRECTIONS @ np.random.default_rng(0).normal(size=(4, 3, 3)) + np.arange(4)[:, None, None])
    local = np.exp(6 * (DIRECTIONS @ DIRECTIONS[::4].T - 1)) @ rng.normal(size=(count, len(DIRECTIONS[::4]), 3))
    return stone(DIRECTIONS) + np.tensordot(rng.normal(0, 0.04, (count, 4)), overall, 1) + noise * local


def atlas_of(points):
    fits = {f"s{at}": Fit(each, False, 1.0, 1.0, (), "", 1.0) for at, each in enumerate(points)}
    return analysed(fits, gwkit.Shape(stone(DIRECTIONS), BALL.faces), "s0", False, {})
