"""Fixtures for the whole suite."""

import os
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import pytest

from gwkit import GwkitWarning
from gwkit_cli.main import run


class Outcome(NamedTuple):
    status: int
    stdout: str
    stderr: str


def fail_if_skipped(report, node):
    """CI installs everything but a GPU, so a skip there means that something went untested."""
    excused = hasattr(report, "wasxfail") or node.get_closest_marker("gpu")
    if report.skipped and os.environ.get("CI") == "true" and not excused:
        report.outcome, report.longrepr = "failed", f"No test may skip in CI. {report.longrepr[2]}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    return fail_if_skipped((yield), item)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return fail_if_skipped((yield), collector)


def pytest_ignore_collect(collection_path, config):
    """`pytest -m gpu` must run without the libraries that the other tests import."""
    if config.option.markexpr == "gpu" and collection_path.is_file() and collection_path.parent.name != "cuda":
        return True
    return None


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
            warnings.simplefilter("default", GwkitWarning)  # they are a part of its output
            run()
        return Outcome(stop.value.code, *capsys.readouterr())

    return call
