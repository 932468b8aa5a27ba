"""Distance matrices, weights and colours as input."""

import numpy as np
import pytest
import trimesh
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

import gwkit

rng = np.random.default_rng(0)
POINTS, ORDER = rng.normal(size=(120, 3)) * [3, 2, 1], rng.permutation(120)
DISTANCES = cdist(POINTS, POINTS)


@pytest.mark.parametrize("suffix", [".npy", ".csv"])
def test_matrix_files_are_recognised_and_give_the_permutation(tmp_path, suffix):
    for name, matrix in ("a", DISTANCES[np.ix_(ORDER, ORDER)]), ("b", DISTANCES * 1000):
        path = tmp_path / (name + suffix)
        np.save(path, matrix) if suffix == ".npy" else np.savetxt(path, matrix, delimiter=";")
    match = gwkit.match(tmp_path / f"a{suffix}", tmp_path / f"b{suffix}")
    assert match.settings["metric"] == "precomputed"
    assert np.array_equal(match.target_index, ORDER)
    assert np.allclose(cdist(match.target.points, match.target.points), DISTANCES * 1000)


def test_a_space_matches_a_cloud():
    space = gwkit.Space.from_points(POINTS[ORDER], power=2)
    assert np.array_equal(gwkit.match(space, POINTS).target_index, ORDER)


@pytest.mark.parametrize(
    ("matrix", "cause"), [(POINTS, "square"), (-DISTANCES, "negative"), (np.triu(DISTANCES), "symmetric")]
)
def test_a_bad_matrix_is_refused(matrix, cause):
    with pytest.raises(gwkit.InputError, match=cause):
        gwkit.match(matrix, DISTANCES, metric="precomputed")


def test_a_vertex_of_weight_zero_is_left_out(tmp_path):
    weights = (np.arange(120) >= 10) * np.linspace(1, 2, 120)
    (tmp_path / "w.txt").write_text("Weight\n" + "\n".join(map(str, weights)))
    match = gwkit.match(POINTS[ORDER], POINTS, source_weights=tmp_path / "w.txt")
    assert np.array_equal(match.target_index, np.where(weights > 0, ORDER, -1))
    with pytest.raises(gwkit.InputError, match=r"w\.txt.*each of the 50 vertices"):
        gwkit.match(POINTS[:50], POINTS, source_weights=tmp_path / "w.txt")


def test_weights_decide_which_of_two_rigid_parts_is_aligned():
    first, second = POINTS[:60], POINTS[60:] + np.array([12, 0, 0])
    source = np.vstack([first, second])
    target = np.vstack([first, Rotation.from_euler("z", 2).apply(second)])
    for heavy in slice(0, 60), slice(60, 120):
        weights = np.ones(120)
        weights[heavy] = 20
        match = gwkit.match(source, target, source_weights=weights, metric="euclidean", lam=1e-3)
        assert np.array_equal(match.target_index[heavy], np.arange(120)[heavy])


@pytest.mark.parametrize("with_faces", [True, False])
def test_colours_settle_a_sphere(with_faces):
    sphere = trimesh.creation.icosphere(3)
    faces, points = sphere.faces if with_faces else None, sphere.vertices
    turned = Rotation.from_rotvec([0.5, 1.0, -0.7]).apply(points)
    match = gwkit.match(
        gwkit.Shape(points, faces, (points + 1) / 2), gwkit.Shape(points, faces, (turned + 1) / 2), color_weight=1
    )
    assert match.matched_share > 0.95
    assert np.linalg.norm(turned[match.target_index] - points, axis=1).mean() < 0.15


def test_a_colour_weight_needs_colours():
    with pytest.raises(gwkit.InputError, match="source: has no vertex colours"):
        gwkit.match(POINTS, POINTS, color_weight=1)
