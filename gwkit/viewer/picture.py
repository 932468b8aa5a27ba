"""A match as a PNG: both shapes side by side, and two small views that expose a wrong match."""

import warnings
from collections.abc import Callable
from io import BytesIO
from typing import TYPE_CHECKING

import numpy as np

from gwkit.numerics.arrays import Floats
from gwkit.results import Match
from gwkit.viewer import captions
from gwkit.viewer.colouring import UNMATCHED, Colouring, Painter
from gwkit.viewer.render import Frame, Layer, Model, render, turn
from gwkit.viewer.scene import Scene, bounds

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WIDTH, HEIGHT, _DPI = 1200, 960, 100
_LINES = 14


def png(match: Match, mode: str = "transfer", up: str | None = None) -> bytes:
    return as_png(lambda: Sheet(Scene.of(match, up)).drawn(mode))


def as_png(draw: Callable[[], "Figure"]) -> bytes:
    from matplotlib import style
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    file = BytesIO()
    # A user's own settings could crop the picture or hand the names to TeX.
    with style.context(["default", {"text.parse_math": False}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas = FigureCanvasAgg(draw())
        canvas.draw()
    Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3]).save(file, "png")
    return file.getvalue()


class Sheet:
    """Positions are in pixels from the top left corner."""

    def __init__(self, scene: Scene) -> None:
        from matplotlib.figure import Figure  # not pyplot, which looks for a display

        self.scene, self.painter, self.sides = scene, Painter(scene), (scene.source, scene.target)
        self.models = [Model(side.points[side.finite], side.finite_faces) for side in self.sides]
        self.flat = all(np.ptp(model.points[:, 2]) < 1e-6 for model in self.models)
        self.views = (turn(0, 0), turn(0, 0)) if self.flat else (turn(22, 14), turn(202, 35))
        self.figure = Figure(figsize=(WIDTH / _DPI, HEIGHT / _DPI), dpi=_DPI)
        self.axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(HEIGHT, 0), autoscale_on=False)
        self.axes.set_axis_off()

    def drawn(self, mode: str) -> "Figure":
        match, half = self.scene.match, WIDTH // 2
        front, back = self.views
        check = "transfer" if mode != "transfer" else "distortion" if match.transform is None else "overlay"
        main, small = self.painter.colouring(mode), self.painter.colouring(check)
        self.write(half, 26, captions.headline(match), 15, "bold")
        if match.doubts:
            self.write(
                half, 52, captions.printable("Doubtful: " + "; ".join(match.doubts), 140), 10.5, colour="#b3261e"
            )
        self.write(half / 2, 78, captions.label("Source", match.source), 13)
        self.write(3 * half / 2, 78, captions.label("Target", match.target), 13)
        self.connect(*self.panel(main, mode, front, (0, 96, WIDTH, 520)), top=96)
        self.legend(main, mode, half, 634)
        self.axes.plot([20, WIDTH - 20], [660, 660], color="0.88", linewidth=1)
        self.panel(main, mode, back, (10, 668, half - 20, 252))
        self.write(half / 2, 938, "Without lines" if self.flat else "From the other side", 11)
        self.panel(small, check, front, (half + 10, 668, half - 20, 252))
        self.legend(small, check, 3 * half / 2, 938, brief=True)
        return self.figure

    def panel(
        self, colouring: Colouring, mode: str, rotation: Floats, box: tuple[int, int, int, int]
    ) -> tuple[Floats, Floats]:
        """Draws both shapes, and returns where in the box their vertices lie."""
        left, top, width, height = box
        boxes = np.array(
            [bounds(model.points[:: 1 + len(model.points) // 40_000] @ rotation.T) for model in self.models]
        )
        shifts = np.zeros((2, 3)) if mode == "overlay" else _apart(boxes, width / height)
        frame = Frame.around((boxes + shifts[:, None]).reshape(-1, 3), width, height)
        dots = 0.5 if mode == "overlay" else 1  # full discs would hide the other shape
        layers = [Layer(*self.coloured(number, colouring), rotation, shifts[number], dots) for number in (0, 1)]
        self.axes.imshow(render(layers, frame), extent=(left, left + width, top + height, top), interpolation="none")
        source, target = (frame.pixels(self.sides[k].points @ rotation.T + shifts[k]) for k in (0, 1))
        return source, target

    def coloured(self, number: int, colouring: Colouring) -> tuple[Model, Floats]:
        side = self.sides[number]
        if not colouring.checkers or side.faces is None:
            return self.models[number], (colouring.source, colouring.target)[number][side.finite]
        points, faces, colours = colouring.checkers[number].subdivided(side.points, side.faces)
        return Model(points, faces), colours

    def connect(self, source: Floats, target: Floats, top: int) -> None:
        """A few lines between partners, from well-spread source vertices that the eye can see."""
        rows = self.painter.lines(4000)
        for row in rows[_spread(source[rows], _LINES)]:
            x, y, _ = np.column_stack([source[row], target[self.scene.match.target_index[row]]])
            self.axes.plot(
                x, y + top, color=(0.1, 0.1, 0.1, 0.4), linewidth=0.7, marker="o", ms=3.5, mfc="w", mec="0.1"
            )

    def legend(self, colouring: Colouring, mode: str, x: float, y: float, brief: bool = False) -> None:
        x -= 0 if brief or mode == "overlay" else 70
        if colouring.ramp is None:
            self.write(x, y, colouring.title, 11)
        else:
            self.write(x - 40, y, f"{colouring.title}:  {colouring.ends[0]}", 11, align="right")
            self.swatch(colouring.ramp, x - 32, y, 110)
            self.write(x + 86, y, colouring.ends[1], 11, align="left")
        if not brief and mode != "overlay":
            self.swatch(UNMATCHED[None], x + 220, y, 16)
            self.write(x + 244, y, "no partner", 11, align="left")

    def swatch(self, colours: Floats, x: float, y: float, width: int) -> None:
        self.axes.imshow(colours[None], extent=(x, x + width, y + 7, y - 9), interpolation="nearest")

    def write(
        self,
        x: float,
        y: float,
        text: str,
        size: float,
        weight: str = "normal",
        align: str = "center",
        colour: str = "0.15",
    ) -> None:
        self.axes.text(x, y, text, size=size, weight=weight, ha=align, va="center", color=colour)


def _apart(boxes: Floats, aspect: float) -> Floats:
    """Shifts that put each box in the middle of its half of a panel, as far as their widths allow."""
    sizes = boxes[:, 1] - boxes[:, 0]
    gap = max(0.06 * sizes[:, 0].max(), (aspect * sizes[:, 1].max() - sizes[:, 0].sum()) / 2)
    shifts = -boxes.mean(1)
    shifts[:, 0] += (sizes[:, 0] + gap) / 2 * (-1, 1)
    return shifts


def _spread(pixels: Floats, count: int) -> list[int]:
    """Rows of up to `count` points that are far apart in the picture, each the foremost in its surroundings."""
    chosen: list[int] = []
    gaps = np.full(len(pixels), np.inf)
    while len(chosen) < count and gaps.max(initial=0) > 30:
        near = np.flatnonzero(np.linalg.norm(pixels[:, :2] - pixels[gaps.argmax(), :2], axis=1) < 14)
        chosen.append(int(near[pixels[near, 2].argmax()]))
        gaps = np.minimum(gaps, np.linalg.norm(pixels[:, :2] - pixels[chosen[-1], :2], axis=1))
    return chosen
