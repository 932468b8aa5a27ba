"""The caller's own features: alone they fix a match that the shape leaves open."""

import numpy as np
import pytest
import trimesh

import gwkit
from tests.matching.measures import ROTATION, match

BALL, FINE_BALL = trimesh.creation.icosphere(3), trimesh.creation.icosphere(4)
WAVES = np.random.default_rng(0).normal(size=(3, 300))


def thickness(points):
    x, y, z = points.T
    return 2.5 + np.sin(3 * x + y) * np.cos(2 * z - x) + y * z


def noisy_descriptors(points):
    return np.sin(points @ WAVES) + np.random.default_rng(len(points)).normal(0, 0.7, (len(points), 300))


FEATURES = {
    "one column": thickness,
    "unlike units": lambda points: points * [1e-6, 1, 1e9] + [0, 1e4, 0],
    "many noisy columns": noisy_descriptors,
}


def miss(result):
    """The mean angle from the true partner on the finer ball, whose vertices lie 0.07 apart."""
    assert result.matched_share > 0.95
    found = result.target_index >= 0
    return np.linalg.norm(FINE_BALL.vertices[result.target_index] @ ROTATION - BALL.vertices, axis=1)[found].mean()


def on_balls(features, stretch=1.0, faces=True, **options):
    source = gwkit.Shape(BALL.vertices, BALL.faces if faces else None)
    target = gwkit.Shape(FINE_BALL.vertices * stretch, FINE_BALL.faces if faces else None)
    given = dict(source_features=features(BALL.vertices), target_features=features(FINE_BALL.vertices @ ROTATION))
    return match(source, target, **given, **options)


@pytest.mark.parametrize("kind", FEATURES)
@pytest.mark.parametrize("faces", [True, False], ids=["mesh", "cloud"])
@pytest.mark.slow
def test_they_fix_the_turn_of_a_ball(kind, faces):
    result = on_balls(FEATURES[kind], faces=faces)
    assert miss(result) < 0.06
    assert not result.doubts or (faces and kind == "many noisy columns")  # which other turns fit nearly as well


@pytest.mark.parametrize("kind", FEATURES)
def test_they_fix_a_ball_that_is_stretched(kind):
    result = on_balls(FEATURES[kind], stretch=[1.2, 1, 0.85])
    assert result.transform is None
    assert miss(result) < 0.1


def test_without_weight_the_ball_is_doubted():
    result = on_balls(thickness, feature_weight=0)
    assert miss(result) > 0.3
    assert result.doubts


def test_labels_of_single_points_fix_a_lattice():
    lattice = np.indices((5, 5, 5)).reshape(3, -1).T.astype(float)
    labels, order = np.random.default_rng(0).normal(size=(125, 8)), np.arange(125).reshape(5, 5, 5).transpose(1, 2, 0)
    result = match(lattice, lattice, source_features=labels[order.ravel()], target_features=labels)
    np.testing.assert_array_equal(result.target_index, order.ravel())


def test_the_command_reads_them_from_tables(command, tmp_path):
    for name, ball, turn in ("a", BALL, np.eye(3)), ("b", FINE_BALL, ROTATION):
        ball.export(tmp_path / f"{name}.ply")
        rows = (f"{number},{value}" for number, value in enumerate(thickness(ball.vertices @ turn)))
        (tmp_path / f"{name}.csv").write_text("\n".join(["vertex,thickness", *rows]))
    a, b, own, theirs, out = (tmp_path / name for name in ("a.ply", "b.ply", "a.csv", "b.csv", "out.npz"))
    assert command("match", a, b, "--features", own, theirs, "-o", out).status == 0
    assert miss(gwkit.load_match(out)) < 0.06
    refused = command("match", a, b, "--features", theirs, own)
    assert refused.status and "runs from 0 to 2561; number the shape's vertices from 0 to 641" in refused.stderr


ROWS = np.random.default_rng(0).random((20, 3))
WITH_GAP = np.where(np.arange(20)[:, None] == 7, np.nan, ROWS)


@pytest.mark.parametrize(
    ("own", "theirs", "message"),
    [
        (ROWS[:19], ROWS, "source_features: has 19 rows; .* each of the 20 vertices"),
        (ROWS, WITH_GAP, "target_features: a feature of vertex 7 is NaN"),
        (ROWS, ROWS[:, :2], "source_features has 3 columns and target_features has 2"),
        (ROWS, None, "only one shape has features"),
        (ROWS[:, :0], ROWS, r"source_features: has shape \(20, 0\)"),
        (np.ones(20), np.ones(20), "every vertex has the same features"),
        (["a"] * 20, ROWS, "source_features must be a rectangular array of real numbers"),
    ],
)
def test_bad_ones_are_refused(own, theirs, message):
    with pytest.raises(gwkit.InputError, match=message):
        match(ROWS, ROWS, source_features=own, target_features=theirs)


def test_a_vertex_that_is_left_out_needs_none():
    weights = np.isfinite(WITH_GAP[:, 0]) * 1.0
    result = match(ROWS, ROWS, source_features=WITH_GAP, target_features=ROWS, source_weights=weights)
    np.testing.assert_array_equal(result.target_index, np.where(weights, np.arange(20), -1))


def test_features_keep_a_scan_of_a_pipe_from_sliding():
    def pipe(seed):
        turn, along = np.random.default_rng(seed).random((2, 6000))
        return np.column_stack([np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn), 5 * along])

    source, target = pipe(0), pipe(1)
    paint = dict(source_features=np.sin(source @ WAVES[:, :3]), target_features=np.sin(target @ WAVES[:, :3]))
    result = match(gwkit.Shape(source), gwkit.Shape(target @ ROTATION), **paint, rigid=True)
    assert np.linalg.norm(result.wrapped.points - source @ ROTATION, axis=1).mean() < 0.02  # points lie 0.07 apart
