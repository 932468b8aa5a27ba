"""Every public function says what it returns, and its example gives what it shows."""

import doctest
import inspect
import re
from pkgutil import resolve_name

import pytest

import gwkit
from tests.test_docs import ROOT, folder, remembered_matches  # noqa: F401

LISTED = re.findall(r"^\.\. autofunction:: (\S+)", (ROOT / "docs/api.md").read_text(encoding="utf-8"), re.MULTILINE)
_EXTERNAL = {"gwkit.autograd.discrepancy", "gwkit.atlas", "gwkit.save_atlas", "gwkit.load_atlas"}  # PyTorch; processes


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"^\.\. auto\w+:: \S*?(\w+)$", (ROOT / "docs/api.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert set(gwkit.__all__) <= set(listed)


@pytest.mark.usefixtures("folder", "remembered_matches")
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.external] * (name in _EXTERNAL))
        for name in [*LISTED, "gwkit.Space.from_points"]
    ],
)
def test_the_example_runs(name, monkeypatch):
    if "autograd" in name:
        pytest.importorskip("torch")
    shown = []
    monkeypatch.setattr("gwkit.viewer.window.show", lambda match, up: shown.append(match))
    text = inspect.getdoc(resolve_name(name))
    example = doctest.DocTestParser().get_doctest(text, {"gwkit": gwkit}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert "\nReturns:\n" in text and attempted and not failed
    assert len(shown) == (name == "gwkit.view")
