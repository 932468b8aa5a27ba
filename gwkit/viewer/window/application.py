"""Opens an Open3D window and runs it until it closes."""

import os
from collections.abc import Callable
from typing import Any

from open3d.visualization import gui

_SIZE = 1280, 760
_FONT_SIZE = 15


def run_window(title: str, fill: Callable[[Any], object]) -> None:
    """Let `fill` put its widgets in a new window, then serve it. Closing the window ends the process."""
    application = gui.Application.instance
    application.initialize()
    application.set_font(gui.Application.DEFAULT_FONT_ID, gui.FontDescription(point_size=_FONT_SIZE))
    window = application.create_window(title, *_SIZE)
    window.set_on_close(leave)
    fill(window)
    application.run()


def leave() -> None:
    """Some drivers crash while the renderer is torn down, and the process has nothing to save."""
    os._exit(0)
