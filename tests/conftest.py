"""Fixtures for the whole suite."""

import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import pytest

from gwkit_cli.main import run


class Outcome(NamedTuple):
    status: int
    stdout: str
    stderr: str


@pytest.fixture(scope="session")
def assets():
    return Path(__file__).parents[1] / "assets"


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs `gwkit ARGUMENTS` in this process, which saves the imports that a new one would repeat."""

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["gwkit", *map(str, arguments)])
        # The command installs its own warning and exception hooks, which must not outlive it.
        monkeypatch.setattr(sys, "excepthook", sys.excepthook)
        with warnings.catch_warnings(), pytest.raises(SystemExit) as stop:
            run()
        return Outcome(stop.value.code, *capsys.readouterr())

    return call
