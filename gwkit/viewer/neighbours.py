"""A picture of a query beside the shapes that it retrieved."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gwkit.io.atomic import replacing
from gwkit.io.formats.common.faults import PathLike
from gwkit.matching.inputs import read_side
from gwkit.matching.options import Options
from gwkit.numerics.arrays import Floats
from gwkit.viewer.captions import printable
from gwkit.viewer.render import Frame, Layer, Model, render
from gwkit.viewer.sequence import staged

_CELL, _MOST_COLUMNS, _MOST_SHOWN = 260, 6, 59  # pixels; shapes; shapes
_QUERY, _FOUND = (0.96, 0.58, 0.24), (0.3, 0.56, 0.9)


def save_neighbours(query: PathLike, found: Sequence[PathLike], distances: Floats, path: Path) -> None:
    """Each shape fills its cell, whatever its size."""
    from matplotlib import style
    from matplotlib.figure import Figure  # not pyplot, which looks for a display

    files = [query, *found[:_MOST_SHOWN]]
    titles = ["query", *(f"{rank}: {distance:.4f}" for rank, distance in enumerate(distances, 1))]
    columns = min(len(files), _MOST_COLUMNS)
    rows = -(-len(files) // columns)
    with style.context(["default", {"text.parse_math": False}]), warnings.catch_warnings(), replacing(path) as file:
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(columns * _CELL / 100, rows * (_CELL + 50) / 100), layout="constrained")
        for number, (shape, title) in enumerate(zip(files, titles, strict=False)):
            axes = figure.add_subplot(rows, columns, number + 1)
            axes.imshow(_drawn(shape, _FOUND if number else _QUERY))
            axes.set_title(f"{title}\n{printable(Path(shape).name, 30)}", size=10)
            axes.set_axis_off()
        figure.savefig(file, format="png", dpi=100)


def _drawn(path: PathLike, colour: Sequence[float]) -> np.ndarray:
    shape = staged([[read_side(path, None, "shape", Options()).shape]])[0][0]  # as `match` reads, matrices too
    layer = Layer(Model(shape.points, shape.faces), np.tile(colour, (len(shape), 1)))
    return render([layer], Frame.around(shape.points, _CELL, _CELL))
