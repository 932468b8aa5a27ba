"""What the match window shows, and what a click or a key does to it."""

from typing import NamedTuple

import numpy as np

from gwkit.numerics.arrays import Floats, Indices
from gwkit.viewer.colouring import Colouring, Painter, modes
from gwkit.viewer.scene import Scene
from gwkit.viewer.window.picking import hit
from gwkit.viewer.window.pins import Pins
from gwkit.viewer.window.turntable import Turntable

_FEWEST_LINES, _MOST_LINES = 5, 2560


class Selection(NamedTuple):
    """Vertex numbers; -1 on the side that has no partner."""

    source: int
    target: int


class State:
    """Side 0 is the source and side 1 the target."""

    def __init__(self, scene: Scene) -> None:
        self.mode, self.threshold = "transfer", 0.0
        self.lines_on, self.line_count = False, 80
        self.pins, self.pinning = Pins(scene.match.landmarks), False
        self.view = Turntable(np.ones(2))
        self.show(scene)

    def show(self, scene: Scene) -> None:
        """Another match of the same shapes keeps the view and the pins."""
        self.scene, self.painter = scene, Painter(scene)
        self.sides = scene.source, scene.target
        self.selection: Selection | None = None
        self._boxes = np.array([np.quantile(side.points, [0.002, 0.998], axis=0) for side in self.sides])
        self.set_mode(self.mode if self.mode in modes(scene) else "transfer")

    def toggle_pinning(self) -> None:
        """In the overlay, one shape would hide the other from a click."""
        self.pinning, self.selection, self.pins.waiting = not self.pinning, None, None
        if self.pinning and self.mode == "overlay":
            self.set_mode("transfer")

    def set_mode(self, mode: str) -> None:
        if mode in modes(self.scene):
            self.mode = mode
            self.view.extent = np.ptp(self._frame(), axis=0)[:2]

    def set_threshold(self, threshold: float) -> None:
        self.threshold = round(min(max(threshold, 0.0), 1.0), 2)

    def toggle_lines(self) -> None:
        self.lines_on = not self.lines_on

    def scale_lines(self, factor: float) -> None:
        self.lines_on, self.line_count = True, int(np.clip(self.line_count * factor, _FEWEST_LINES, _MOST_LINES))

    def reset_view(self) -> None:
        self.view = Turntable(self.view.extent, self.view.size)

    def colouring(self) -> Colouring:
        return self.painter.colouring(self.mode, self.threshold)

    def lines(self) -> Indices:
        return self.painter.lines(self.line_count, self.threshold) if self.lines_on else np.empty(0, np.int64)

    def motion(self, side: int) -> Floats:
        """Takes a side's points to where they are drawn."""
        middle = self._frame().mean(0)
        if self.mode == "overlay":
            return self.view.motion(middle, np.zeros(3))
        pivot = self._boxes[side].mean(0)
        return self.view.motion(pivot, pivot + self.sides[side].shift - middle)

    def positions(self, side: int, rows: Indices | slice = slice(None)) -> Floats:
        motion = self.motion(side)
        return self.sides[side].points[rows] @ motion[:3, :3].T + motion[:3, 3]

    def click(self, column: float, row: float) -> None:
        """Select the vertex at this pixel and its partner, or pin it; on the background, nothing."""
        hits = [
            (found, number)
            for number, side in enumerate(self.sides)
            if (found := hit(self.view.projected(self.positions(number)) - [column, row, 0], side.faces, side.finite))
        ]
        self.selection = None
        if hits:
            found, number = min(hits)
            if self.pinning:
                self.pins.add(number, found.vertex)
            else:
                self.selection = (self._pair_on_target if number else self._pair_on_source)(found.vertex)

    def selection_text(self) -> list[str]:
        if self.pinning:
            return self._pinning_text()
        if self.selection is None:
            return []
        source, target = self.selection
        if min(source, target) < 0:
            return [f"source {source}" if target < 0 else f"target {target}", "no partner"]
        confidence = self.scene.match.confidence[source]
        remark = " (below the threshold)" if confidence < self.threshold else ""
        return [f"source {source}", f"target {target}", f"confidence {confidence:.2f}{remark}"]

    def _pinning_text(self) -> list[str]:
        pairs, waiting = self.pins.pairs, self.pins.waiting
        if waiting:
            own, other = ("target", "source") if waiting[0] else ("source", "target")
            return [f"{own} {waiting[1]}", f"now click its partner on the {other}"]
        if not len(pairs):
            return ["no pins", "click a point on each shape"]
        return [f"pin {len(pairs)}", f"source {pairs[-1, 0]}", f"target {pairs[-1, 1]}"]

    def _pair_on_source(self, vertex: int) -> Selection:
        return Selection(vertex, int(self.scene.match.target_index[vertex]))

    def _pair_on_target(self, vertex: int) -> Selection:
        """A skipped vertex gives way to its matched neighbour, so that the pair shown is one of the match."""
        claimant = int(self.painter.claimant[vertex])
        return self._pair_on_source(claimant) if claimant >= 0 else Selection(-1, vertex)

    def _frame(self) -> Floats:
        """The corners of a box around both shapes, before they are turned."""
        shifts = np.array([side.shift for side in self.sides]) * (self.mode != "overlay")
        boxes = self._boxes + shifts[:, None]
        return np.array([boxes[:, 0].min(0), boxes[:, 1].max(0)])
