"""Version, help and usage errors."""

import subprocess
import sys
from importlib.metadata import version

import pytest


def test_the_version_is_the_installed_one(command):
    assert command("--version") == (0, f"gwkit {version('gwkit')}\n", "")


@pytest.mark.parametrize("arguments", [["--help"], ["match", "-h"]])
def test_help_has_examples_and_loads_no_numerical_library(arguments):
    script = "from gwkit_cli.main import run; run()"
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-c", script, *arguments], capture_output=True, text=True, check=True
    )
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "gwkit match a.ply b.ply" in done.stdout
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "numba", "ot", "trimesh", "open3d", "cupy"}


@pytest.mark.parametrize(
    "arguments", [["nope"], ["--nope"], ["match", "a.ply"], ["match", "a.ply", "b.ply", "--seed", "x"]], ids=" ".join
)
def test_bad_usage_is_status_2(command, arguments):
    outcome = command(*arguments)
    assert (outcome.status, outcome.stdout) == (2, "")
    assert "Usage: gwkit" in outcome.stderr
