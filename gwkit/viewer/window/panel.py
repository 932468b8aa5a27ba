"""The column beside the shapes: names, legend, threshold, the picked pair and the keys."""

from collections.abc import Callable
from typing import Any

import numpy as np
import open3d as o3d
from open3d.visualization import gui

from gwkit.numerics.arrays import Floats
from gwkit.viewer.colouring import UNMATCHED, Colouring
from gwkit.viewer.window.state import State

WIDTH = 17
"""In font heights."""

_WARNING = 1.0, 0.75, 0.3


class Panel:
    def __init__(self, window: Any, state: State, keys: list[tuple[str, str]], on_threshold: Callable) -> None:
        self._state, self._em = state, window.theme.font_size
        self.widget = gui.ScrollableVert(self._em // 5, gui.Margins(*[self._em // 2] * 4))
        self._title, self._low, self._high, self._share, self._pair, self._note = (gui.Label("") for _ in range(6))
        self._ramp = self._strip(UNMATCHED[None], WIDTH - 2)
        self._slider = gui.Slider(gui.Slider.DOUBLE)
        self._slider.set_limits(0, 1)
        self._slider.set_on_value_changed(on_threshold)
        source, target = (side.name for side in state.sides)
        self._section(gui.Label(f"Left, source: {source}"), gui.Label(f"Right, target: {target}"), self._share)
        self._doubts = gui.Label("")
        self._doubts.text_color = gui.Color(*_WARNING)
        self._section(self._doubts)
        self._grey = _row(self._strip(UNMATCHED[None], 1), gui.Label(" no partner, or below threshold"))
        self._section(self._title, self._ramp, _row(self._low, None, self._high), self._grey)
        self._section(gui.Label("Confidence threshold"), self._slider)
        self._section(self._pair, self._note)
        self._section(_table(keys, self._em))
        window.add_child(self.widget)

    def show_legend(self, colouring: Colouring) -> None:
        state = self._state
        self._doubts.text = "\n".join(f"Doubtful: {doubt}" for doubt in state.scene.match.doubts)
        self._doubts.visible = bool(state.scene.match.doubts)
        self._title.text = colouring.title
        self._low.text, self._high.text = colouring.ends
        self._grey.visible = state.mode != "overlay"
        self._ramp.visible = colouring.ramp is not None
        if colouring.ramp is not None:
            self._ramp.update_image(self._image(colouring.ramp, WIDTH - 2))
        # The slider rounds to single precision and reports any change as a drag, which would undo a key press.
        self._slider.double_value = float(np.float32(state.threshold))
        above = " above the threshold" if state.threshold else ""
        self._share.text = f"{state.painter.shown(state.threshold).mean():.1%} matched{above}"

    def show_selection(self) -> None:
        lines = self._state.selection_text() or ["Click a point on either shape", "to see its partner."]
        # Always three lines, so that the keys below stay where they are.
        self._pair.text = "\n".join([*lines, " "][:3])

    def note(self, text: str) -> None:
        self._note.text = text

    def _section(self, *widgets: Any) -> None:
        for widget in widgets:
            self.widget.add_child(widget)
        self.widget.add_fixed(self._em // 2)

    def _strip(self, ramp: Floats, width: int) -> Any:
        return gui.ImageWidget(self._image(ramp, width))

    def _image(self, ramp: Floats, width: int) -> Any:
        columns = np.arange(width * self._em) * len(ramp) // (width * self._em)
        return o3d.geometry.Image(np.tile((255 * ramp[columns]).astype(np.uint8), (self._em, 1, 1)))


def _row(*widgets: Any) -> Any:
    """None is a gap that stretches."""
    row = gui.Horiz()
    for widget in widgets:
        if widget is None:
            row.add_stretch()
        else:
            row.add_child(widget)
    return row


def _table(rows: list[tuple[str, str]], em: int) -> Any:
    table = gui.Horiz(em)
    for column in zip(*rows, strict=True):
        table.add_child(gui.Label("\n".join(column)))
    return table
