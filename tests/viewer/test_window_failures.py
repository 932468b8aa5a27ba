"""Whatever keeps the window from opening, the caller gets one line that says what to do."""

import os
import sys

import pytest

from gwkit.errors import UnavailableError
from gwkit.viewer.window import show, why_no_window
from tests.viewer.window_rig import sheet_match

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the displays and libraries named are Linux's")


@pytest.fixture
def fake_open3d(tmp_path, monkeypatch):
    """The file that both this process and the child take for Open3D."""
    (tmp_path / "open3d.py").touch()
    monkeypatch.delitem(sys.modules, "open3d", raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(os.environ, "DISPLAY", "unused")
    return tmp_path / "open3d.py"


def refusal():
    with pytest.raises(UnavailableError) as error:
        show(sheet_match(5))
    message = str(error.value)
    assert "\n" not in message
    assert "--save match.html" in message
    return message


def test_no_open3d(monkeypatch):
    monkeypatch.setitem(sys.modules, "open3d", None)
    assert "pip install 'gwkit[view]'" in refusal() == why_no_window()


def test_no_display(fake_open3d, monkeypatch):
    monkeypatch.delenv("DISPLAY")
    assert "DISPLAY is not set" in refusal() == why_no_window()


def test_the_quick_check_does_not_import_open3d(fake_open3d):
    assert why_no_window() is None
    assert "open3d" not in sys.modules


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("import signal; signal.raise_signal(signal.SIGSEGV)", "graphics driver failed (Segmentation fault)"),
        ("raise ImportError('libusb-1.0.so.0: cannot open shared object file')", "system library libusb-1.0.so.0"),
        ("raise ImportError('undefined symbol')", "Open3D cannot be loaded"),
    ],
)
def test_a_child_that_fails(fake_open3d, code, expected):
    fake_open3d.write_text(code)
    assert expected in refusal()
