"""An atlas of thigh bones that are cut to several lengths, and left open or capped."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import trimesh
from scipy.spatial import KDTree

import gwkit
from assets.bones import femur
from assets.damage import capped, cut
from assets.specimen import move_rigidly

pytestmark = pytest.mark.slow


def piece(keep, number):
    part = cut(femur(around=26 + number), keep=keep, direction=(0, 0, -1))
    return capped(part) if number % 2 else part


@cache
def atlas():
    pieces = [*(piece(keep, at) for at, keep in enumerate([0.45, 0.55, 0.7])), femur()]
    return gwkit.atlas([move_rigidly(each, seed=at).shape for at, each in enumerate(pieces)], threads=1)


def test_the_length_of_the_cut_is_no_shape():
    assert atlas().distances.max() < 0.02 and np.ptp(atlas().sizes) < 0.03 * atlas().sizes.mean()
    assert np.isfinite(atlas().points[1:, atlas().shared]).all() and 0.4 < atlas().shared.mean() < 0.65


def test_a_broken_bone_is_completed_in_its_own_frame(command, tmp_path):
    broken, whole = (
        trimesh.Trimesh(move_rigidly(each).shape.points * [-3, 3, 3], each.shape.faces, process=False)
        for each in (piece(0.75, 1), femur())
    )
    gwkit.save_atlas(replace(atlas(), allow_mirror=True), tmp_path / "atlas.npz")
    broken.export(tmp_path / "broken.ply")
    outcome = command("place", tmp_path / "atlas.npz", tmp_path / "broken.ply", "--completed", tmp_path / "whole.ply")
    assert outcome.status == 0
    found = gwkit.load(tmp_path / "whole.ply")
    predicted, mesh = found.fields["predicted"] > 0, trimesh.Trimesh(found.points, found.faces)
    assert 0.15 < predicted.mean() < 0.35 and ((found.fields["uncertainty"] > 0) == predicted).all()
    assert KDTree(whole.vertices).query(found.points[predicted])[0].mean() < 3 * 4  # the vertices' spacing
    assert mesh.is_watertight and 0.9 < mesh.volume / abs(whole.volume) < 1.1
    refused = command("place", tmp_path / "atlas.npz", *tmp_path.glob("*.ply"), "--completed", tmp_path / "both.ply")
    assert refused.status and "give --completed a folder" in refused.stderr
