"""The window on a match: joins the state to the stage, the panel and the keys."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from open3d.visualization import gui

from gwkit.io.matches import load_match
from gwkit.numerics.arrays import Floats
from gwkit.viewer.checker import Checker
from gwkit.viewer.colouring import MODES
from gwkit.viewer.scene import Scene
from gwkit.viewer.window import panel
from gwkit.viewer.window.application import leave, run_window
from gwkit.viewer.window.mending import Mender
from gwkit.viewer.window.pointer import Pointer
from gwkit.viewer.window.screenshot import captioned, save_new
from gwkit.viewer.window.shading import brightness
from gwkit.viewer.window.stage import Stage
from gwkit.viewer.window.state import State
from gwkit.viewer.window.thinning import thinned, whole

_NAMES = "source", "target"
_PICKED, _PINNED = (1.0, 0.0, 0.0), (0.0, 0.8, 0.0)
_MOST_PINS_DRAWN = 50  # the latest; a file of landmarks may hold thousands
_THRESHOLD_STEP = 0.1
_HELP = [
    ("1", "colour transfer"),
    ("2", "confidence"),
    ("3", "local distortion"),
    ("4", "overlay, if rigid"),
    ("5", "checker"),
    ("P", "pin pairs, on or off"),
    ("U", "undo a pin"),
    ("M", "match again with the pins"),
    ("W", "save the pins and match"),
    ("L", "lines on or off"),
    ("Left, Right", "fewer, more lines"),
    ("Down, Up", "threshold"),
    ("Drag", "turn both shapes"),
    ("Right drag", "move"),
    ("Wheel", "zoom"),
    ("R", "reset the view"),
    ("F", "all points of large shapes"),
    ("S", "save a screenshot"),
    ("Q, Esc", "close"),
]


def run(content: Path, up: str | None = None) -> None:
    state = State(Scene.of(load_match(content), up))
    source, target = (side.name for side in state.sides)
    run_window(f"gwkit: {source} to {target}", lambda window: MatchWindow(window, state, Mender(state, up)))


class MatchWindow:
    def __init__(self, window: Any, state: State, mender: Mender) -> None:
        self._window, self._state, self._mender = window, state, mender
        self._prepare_shapes()
        self._stale = self._full_detail = False
        self._stage = Stage(window)
        self._panel = panel.Panel(window, state, _HELP, self._set_threshold)
        self._keys = self._bindings()
        Pointer(self._stage.widget, lambda: state.view, self._place, self._click)
        window.set_on_layout(self._lay_out)
        window.set_on_key(self._press)
        window.set_on_tick_event(self._tick)
        window.set_on_close(self._close)
        self._paint()

    def _prepare_shapes(self) -> None:
        self._light = [brightness(side.points, side.faces)[:, None] for side in self._state.sides]
        self._thinned = [thinned(side.points, side.faces, side.finite) for side in self._state.sides]

    def _bindings(self) -> dict[int, Callable[[], None]]:
        state, names = self._state, gui.KeyName
        keys: dict[Any, Callable[[], None]] = {
            names.L: partial(self._rearrange, state.toggle_lines),
            names.LEFT: partial(self._rearrange, partial(state.scale_lines, 0.5)),
            names.RIGHT: partial(self._rearrange, partial(state.scale_lines, 2)),
            names.DOWN: lambda: self._set_threshold(state.threshold - _THRESHOLD_STEP),
            names.UP: lambda: self._set_threshold(state.threshold + _THRESHOLD_STEP),
            names.R: partial(self._rearrange, state.reset_view),
            names.F: self._toggle_detail,
            names.S: lambda: self._stage.capture(self._save),
            names.P: self._toggle_pinning,
            names.U: partial(self._select, state.pins.undo),
            names.M: lambda: self._say(self._mender.start()),
            names.W: lambda: self._say(self._mender.save()),
            names.Q: self._close,
            names.ESCAPE: self._close,
        }
        digits = {ord("1") + number: partial(self._set_mode, mode) for number, mode in enumerate(MODES)}
        return {int(key): action for key, action in (keys | digits).items()}

    def _press(self, event: Any) -> bool:
        action = self._keys.get(int(event.key))
        if action and event.type == gui.KeyEvent.Type.DOWN:
            action()
            self._window.post_redraw()
        return action is not None

    def _set_mode(self, mode: str) -> None:
        self._state.set_mode(mode)
        self._stale = True

    def _set_threshold(self, threshold: float) -> None:
        self._state.set_threshold(threshold)
        self._stale = True

    def _toggle_detail(self) -> None:
        self._full_detail, self._stale = not self._full_detail, True

    def _toggle_pinning(self) -> None:
        self._select(self._state.toggle_pinning)
        self._stale = True

    def _close(self) -> None:
        if self._mender.has_unsaved_work:
            print(self._mender.save())
        leave()

    def _tick(self) -> bool:
        """A dragged slider reports many values in one frame; only the last is painted."""
        if outcome := self._mender.finish():
            self._prepare_shapes()
            self._paint()
            self._say(outcome)
        stale, self._stale = self._stale, False
        if stale:
            self._paint()
        return self._stage.tick()

    def _rearrange(self, change: Callable[[], None]) -> None:
        change()
        self._lines = self._state.lines()
        self._place()

    def _click(self, column: float, row: float) -> None:
        self._select(partial(self._state.click, column, row))

    def _select(self, change: Callable[[], None]) -> None:
        change()
        if lines := self._state.selection_text():
            print(", ".join(lines))
        self._panel.show_selection()
        self._window.set_needs_layout()
        self._place()

    def _lay_out(self, context: Any) -> None:
        area = self._window.content_rect
        width = max(area.width - panel.WIDTH * context.theme.font_size, 1)
        self._stage.widget.frame = gui.Rect(area.x, area.y, width, area.height)
        self._panel.widget.frame = gui.Rect(area.x + width, area.y, area.width - width, area.height)
        self._state.view.size = width, max(area.height, 1)
        self._place()

    def _paint(self) -> None:
        state = self._state
        self._colouring, self._lines = state.colouring(), state.lines()
        colours = self._colouring.source, self._colouring.target
        for number, side in enumerate(state.sides):
            rows, faces = whole(side.faces, side.finite) if self._full_detail else self._thinned[number]
            points, light = side.points[rows], self._light[number][rows]
            lit: Floats = colours[number][rows] * light
            if self._colouring.checkers and faces is not None:
                plain, coordinates = self._colouring.checkers[number]
                points, faces, lit = Checker(plain[rows] * light, coordinates[rows]).subdivided(points, faces)
            self._stage.put_shape(_NAMES[number], points, faces, lit)
        self._panel.show_legend(self._colouring)
        self._panel.show_selection()
        self._window.set_needs_layout()
        self._place()

    def _place(self) -> None:
        """Follow the view. The shapes are only moved, never sent again, so this is quick at any size."""
        state, rows = self._state, self._lines
        for number, name in enumerate(_NAMES):
            self._stage.move(name, state.motion(number))
        ends = state.positions(0, rows), state.positions(1, state.scene.match.target_index[rows])
        self._stage.put_lines("lines", *ends, 0.7 * self._colouring.source[rows])
        picked = [state.positions(side, np.array([row])) for side, row in enumerate(state.selection or ()) if row >= 0]
        self._stage.put_marks("marks", np.reshape(picked, (-1, 3)), state.view.pixel, _PICKED)
        self._place_pins()
        self._stage.look(state.view)

    def _place_pins(self) -> None:
        state, waiting = self._state, self._state.pins.waiting
        ends = [state.positions(side, rows) for side, rows in enumerate(state.pins.pairs[-_MOST_PINS_DRAWN:].T)]
        self._stage.put_lines("pin lines", ends[0], ends[1], np.tile(_PINNED, (len(ends[0]), 1)))
        ends += [state.positions(waiting[0], np.array([waiting[1]]))] if waiting else []
        self._stage.put_marks("pins", np.vstack(ends), state.view.pixel, _PINNED)

    def _save(self, pixels: np.ndarray) -> None:
        state = self._state
        names = " to ".join(side.name for side in state.sides)
        caption = ", ".join([names, f"threshold {state.threshold:g}", *state.selection_text()])
        try:
            message = f"Saved {save_new(captioned(pixels, self._colouring, caption), Path())}"
        except OSError as error:
            message = f"No screenshot: {error.strerror}"
        self._say(message)

    def _say(self, message: str) -> None:
        print(message)
        self._panel.note(message)
        self._window.set_needs_layout()
        self._window.post_redraw()
