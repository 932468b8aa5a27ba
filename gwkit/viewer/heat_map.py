"""A picture of the distances between named shapes."""

import math
import warnings
from collections.abc import Sequence
from pathlib import Path

from gwkit.io.atomic import replacing
from gwkit.numerics.arrays import Floats

_MOST_LABELS = 60
_LONGEST_LABEL = 32


def save_heat_map(matrix: Floats, names: Sequence[str], path: Path) -> None:
    from matplotlib.figure import Figure  # not pyplot, which looks for a display

    ticks = range(0, len(names), math.ceil(len(names) / _MOST_LABELS))
    labels, side = [_label(names[tick]) for tick in ticks], 5 + 0.11 * len(ticks)
    figure = Figure(figsize=(side + 1, side), layout="constrained")
    axes = figure.subplots()
    figure.colorbar(axes.imshow(matrix, vmin=0, interpolation="nearest"), label="distance", shrink=0.8)
    axes.set_xticks(ticks, labels, rotation=90, fontsize=8, parse_math=False)
    axes.set_yticks(ticks, labels, fontsize=8, parse_math=False)
    with replacing(path) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(file, format="png", dpi=130)


def _label(name: str) -> str:
    text, half = "".join(char if char.isprintable() else "?" for char in name), _LONGEST_LABEL // 2
    return text if len(text) <= _LONGEST_LABEL else f"{text[: half - 1]}…{text[-half:]}"
