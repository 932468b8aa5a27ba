"""Opens an Open3D window and runs it until it closes."""

import ctypes
import os
import sys
from collections.abc import Callable
from typing import Any, NoReturn

from open3d.visualization import gui

_SIZE = 1280, 760
_FONT_SIZE = 15


def run_window(title: str, fill: Callable[[Any], object]) -> None:
    """Let `fill` put its widgets in a new window, then serve it. Closing the window ends the process."""
    _require_display()
    application = gui.Application.instance
    application.initialize()
    application.set_font(gui.Application.DEFAULT_FONT_ID, gui.FontDescription(point_size=_FONT_SIZE))
    window = application.create_window(title, *_SIZE)
    window.set_on_close(leave)
    fill(window)
    application.run()


def _require_display() -> None:
    """Given a display that does not answer, Open3D would run for ever with a window that nobody sees."""
    if sys.platform != "linux":
        return
    x11 = ctypes.CDLL("libX11.so.6")
    x11.XOpenDisplay.restype = ctypes.c_void_p
    # The connection stays open: a server may reset when its last client leaves.
    if not x11.XOpenDisplay(None):
        sys.exit("cannot open the display")


def leave() -> NoReturn:
    """Some drivers crash while the renderer is torn down, and the process has nothing to save."""
    os._exit(0)
