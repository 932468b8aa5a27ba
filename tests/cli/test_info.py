import json

import numpy as np
import pytest
import trimesh

import gwkit


def test_counts_of_an_open_soup_box_with_a_lost_vertex(command, tmp_path):
    box = trimesh.creation.box([1, 2, 3])
    corners = box.triangles[box.face_normals[:, 2] < 0.5].reshape(-1, 3)
    gwkit.save(gwkit.Shape(np.vstack([corners, [np.nan] * 3]), np.arange(30).reshape(-1, 3)), tmp_path / "box.ply")
    facts = json.loads(command("info", tmp_path / "box.ply", "--json").stdout)
    assert (facts["vertices"], facts["triangles"]) == (31, 10)
    assert facts["bounds"] == [[-0.5, -1, -1.5], [0.5, 1, 1.5]]
    assert facts["surface"] == {"area": pytest.approx(20), "components": 1, "boundaries": 1, "non_manifold_edges": 0}
    assert facts["cleaning"] == {"points without a position": 1, "duplicate points merged": 22}
    assert "1 x 2 x 3" in command("info", tmp_path / "box.ply").stdout


def test_a_cloud_without_any_position_is_still_described(command, tmp_path):
    gwkit.save(gwkit.Shape(np.full((4, 3), np.nan)), tmp_path / "void.ply")
    outcome = command("info", tmp_path / "void.ply")
    assert outcome.status == 0
    assert "points without a position: 4" in outcome.stdout
