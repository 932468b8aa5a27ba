"""Tells a click from a drag, and lets the mouse turn, move and zoom a view."""

from collections.abc import Callable
from typing import Any

from open3d.visualization import gui

from gwkit.viewer.window.turntable import Turntable

_CLICK_SLACK = 4
_ZOOM_STEP = 1.15


class Pointer:
    def __init__(
        self,
        widget: Any,
        view: Callable[[], Turntable],
        on_move: Callable[[], None],
        on_click: Callable[[float, float], None],
    ) -> None:
        self._widget, self._view, self._on_move, self._on_click = widget, view, on_move, on_click
        self._last: tuple[int, int] | None = None
        self._dragging = self._panning = False
        widget.set_on_mouse(self._handle)

    def _handle(self, event: Any) -> Any:
        kinds = gui.MouseEvent.Type
        column, row = event.x - self._widget.frame.x, event.y - self._widget.frame.y
        if event.type == kinds.BUTTON_DOWN:
            self._last, self._dragging = (column, row), False
            shifted = event.is_modifier_down(gui.KeyModifier.SHIFT)
            self._panning = shifted or not event.is_button_down(gui.MouseButton.LEFT)
        elif event.type == kinds.DRAG:
            self._drag(column, row)
        elif event.type == kinds.BUTTON_UP:
            if self._last and not self._dragging and not self._panning:
                self._on_click(*self._last)
            self._last = None
        elif event.type == kinds.WHEEL:
            self._view().magnify(_ZOOM_STEP ** max(-3, min(event.wheel_dy, 3)), column, row)
            self._on_move()
        else:
            return gui.Widget.EventCallbackResult.IGNORED
        return gui.Widget.EventCallbackResult.CONSUMED

    def _drag(self, column: int, row: int) -> None:
        if self._last is None:
            return
        right, down = column - self._last[0], row - self._last[1]
        if self._dragging or abs(right) + abs(down) > _CLICK_SLACK:
            self._last, self._dragging = (column, row), True
            (self._view().pan if self._panning else self._view().turn)(right, down)
            self._on_move()
