"""The window on frames: plays them there and back, with a slider."""

import time
from pathlib import Path
from typing import Any

import numpy as np
from open3d.visualization import gui

from gwkit.io.frames import load_frames
from gwkit.shape import Shape
from gwkit.viewer.sequence import in_playing_order
from gwkit.viewer.window.application import leave, run_window
from gwkit.viewer.window.pointer import Pointer
from gwkit.viewer.window.shading import brightness
from gwkit.viewer.window.stage import Stage
from gwkit.viewer.window.thinning import thinned
from gwkit.viewer.window.turntable import Turntable

_SECONDS_PER_FRAME = 0.15
_HELP = "Space: play or pause     Left, Right: step     Drag: turn     Wheel: zoom     R: reset the view     Q: close"


def run(content: Path) -> None:
    frames = [_lit(frame) for frame in in_playing_order(load_frames(content))]
    run_window(f"gwkit: {len(frames)} frames", lambda window: Player(window, frames))


def _lit(frame: Shape) -> Shape:
    assert frame.colors is not None
    rows, faces = thinned(frame.points, frame.faces, frame.finite)
    return Shape(frame.points[rows], faces, (frame.colors * brightness(frame.points, frame.faces)[:, None])[rows])


class Player:
    def __init__(self, window: Any, frames: list[Shape]) -> None:
        self._window, self._frames, self._last = window, frames, len(frames) - 1
        self._view = Turntable(np.ptp(np.vstack([frame.points for frame in frames]), axis=0)[:2])
        self._wanted, self._shown, self._direction = 0, -1, 1
        self._playing, self._due = self._last > 0, 0.0
        self._stage = Stage(window)
        self._add_controls()
        Pointer(self._stage.widget, lambda: self._view, self._place, lambda column, row: None)
        window.set_on_layout(self._lay_out)
        window.set_on_key(self._press)
        window.set_on_tick_event(self._tick)
        self._paint()

    def _add_controls(self) -> None:
        self._slider = gui.Slider(gui.Slider.INT)
        self._slider.set_limits(0, self._last)
        self._slider.set_on_value_changed(self._seek)
        self._bar = gui.Vert(6, gui.Margins(12, 8, 12, 8))
        self._bar.add_child(gui.Label(_HELP))
        self._bar.add_child(self._slider)
        self._window.add_child(self._bar)

    def _lay_out(self, context: Any) -> None:
        area = self._window.content_rect
        bar = self._bar.calc_preferred_size(context, gui.Widget.Constraints()).height
        height = max(area.height - bar, 1)
        self._stage.widget.frame = gui.Rect(area.x, area.y, area.width, height)
        self._bar.frame = gui.Rect(area.x, area.y + height, area.width, bar)
        self._view.size = max(area.width, 1), height
        self._place()

    def _press(self, event: Any) -> bool:
        names = gui.KeyName
        actions = {
            int(names.SPACE): self._toggle,
            int(names.LEFT): lambda: self._seek(self._wanted - 1),
            int(names.RIGHT): lambda: self._seek(self._wanted + 1),
            int(names.R): self._reset_view,
            int(names.Q): leave,
            int(names.ESCAPE): leave,
        }
        action = actions.get(int(event.key))
        if action and event.type == gui.KeyEvent.Type.DOWN:
            action()
            self._window.post_redraw()
        return action is not None

    def _toggle(self) -> None:
        self._playing = not self._playing and self._last > 0

    def _seek(self, number: float) -> None:
        self._playing, self._wanted = False, int(np.clip(number, 0, self._last))

    def _reset_view(self) -> None:
        self._view = Turntable(self._view.extent, self._view.size)
        self._place()

    def _tick(self) -> bool:
        if self._playing and time.monotonic() >= self._due:
            if not 0 <= self._wanted + self._direction <= self._last:
                self._direction *= -1
            self._wanted += self._direction
        if self._wanted != self._shown:
            self._paint()
        return self._stage.tick()

    def _paint(self) -> None:
        frame = self._frames[self._wanted]
        assert frame.colors is not None
        self._stage.put_shape("frame", frame.points, frame.faces, frame.colors)
        self._slider.int_value = self._shown = self._wanted
        self._due = time.monotonic() + _SECONDS_PER_FRAME
        self._place()

    def _place(self) -> None:
        self._stage.move("frame", self._view.motion(np.zeros(3), np.zeros(3)))
        self._stage.look(self._view)
