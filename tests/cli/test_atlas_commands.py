"""`gwkit atlas` and `gwkit place` among their own inputs."""

import pytest

import gwkit
from assets.specimen import move_rigidly
from tests.matching.measures import dog


@pytest.mark.external
def test_results_among_the_specimens_are_not_taken_for_more(command, tmp_path):
    for seed in range(2):
        gwkit.save(move_rigidly(dog("standing", 800), seed=seed).shape, tmp_path / f"{seed}.ply")
    for _ in range(2):
        assert command("atlas", tmp_path, "-o", tmp_path, "--threads", 1).status == 0
        assert gwkit.load_atlas(tmp_path / "atlas.npz").names == ["0.ply", "1.ply"]
        assert (
            len(command("place", tmp_path / "atlas.npz", tmp_path, "-o", tmp_path / "new.csv").stdout.splitlines()) == 2
        )
