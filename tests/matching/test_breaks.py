"""Broken shapes against longer ones. A bone's vertices lie 4 mm apart."""

import numpy as np
import pytest
import trimesh
from scipy.spatial import KDTree

import gwkit
from assets.bones import femur
from assets.creature import creature
from assets.damage import capped, cut
from assets.specimen import Specimen
from tests.matching.measures import errors, match, scaled
from tests.matching.test_specimens import specimen, stone

ENDS = {
    "open": lambda part: part,
    "fan": lambda part: capped(part, rings=1),
    "rough": lambda part: capped(part, roughness=0.4),
    "blunt": lambda part: capped(part, rounding=8),
}


def broken(keep, end, individual):
    return ENDS[end](cut(femur(individual=individual, around=28 + individual), keep=keep, direction=(0.1, 0, -1)))


@pytest.mark.parametrize(("end", "other_keeps"), [("open", 0.75), ("fan", 1), ("rough", 0.75), ("blunt", 1)])
@pytest.mark.slow
def test_what_is_missing_has_no_partner_and_a_cap_is_nobodys(end, other_keeps):
    part, longer = broken(0.5, end, 1), femur(individual=2) if other_keeps == 1 else broken(other_keeps, end, 2)
    result, lost_from = match(longer, scaled(part, 0.1)), np.nanmax(part.rest[:, 2])
    assert result.settings["scale"] == pytest.approx(0.1, rel=0.06) and not result.doubts
    assert np.nanmean(errors(result, longer, part)) < 4
    assert (result.target_index[~(longer.rest[:, 2] < lost_from + 12)] < 0).all()
    assert (result.target_index[longer.rest[:, 2] < lost_from - 16] >= 0).mean() > 0.99
    assert np.isnan(part.rest[result.target_index[result.target_index >= 0], 0]).mean() < 0.005


def test_a_cap_gets_no_partner():
    part, whole = broken(0.6, "rough", 1), femur(individual=2)
    found, on_cap = match(part, whole).target_index >= 0, np.isnan(part.rest[:, 0])
    assert found[on_cap].mean() < 0.1 and found[~on_cap].mean() > 0.99


@pytest.mark.parametrize(("direction", "part_is_source"), [(1, True), (-1, False)])
@pytest.mark.slow
def test_a_cap_is_known_in_another_pose(direction, part_is_source):
    open_part = cut(creature("standing", vertices=2000, seed=1), keep=0.55, direction=(direction, 0, 0))
    part, whole = capped(open_part), creature("leaping", vertices=2000)
    result = match(part, whole) if part_is_source else match(whole, part)
    gaps = KDTree(open_part.rest).query(np.nan_to_num((part if part_is_source else whole).rest, nan=9))[0]
    assert (result.target_index[gaps > 0.08] < 0).mean() > 0.95 and (
        result.target_index[gaps < 0.01] >= 0
    ).mean() > 0.95
    assert not result.doubts


def test_a_capped_piece_of_very_few_vertices():
    ball = trimesh.creation.icosphere(2)
    piece = Specimen(gwkit.Shape(stone(ball.vertices), ball.faces), stone(ball.vertices, 1))
    piece, (whole, _) = capped(cut(piece, keep=0.7), rings=2), specimen(10)
    result, on_cap = match(piece, whole), np.isnan(piece.rest[:, 0])
    assert (result.target_index[on_cap] < 0).mean() > 0.9 and (result.target_index[~on_cap] >= 0).all()
    assert np.linalg.norm(whole.points[result.target_index] / 10 - piece.rest, axis=1)[~on_cap].mean() < 0.1


def test_a_shorter_whole_keeps_its_end():
    short, long = femur(190, 1), femur(260, 2)
    result, knee = match(short, long), short.rest[:, 2] > 160
    assert (result.target_index >= 0).all() and result.settings["relation"] == "whole"
    assert np.linalg.norm(long.rest[result.target_index] - short.rest - [0, 0, 70], axis=1)[knee].mean() < 6
