"""Percentages and small pictures."""

from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image


def percent(share: float) -> str:
    return f"{100 * share + 1e-9:.2f} %"  # halves round up, as the paper's do


def figure(width: float, height: float) -> Figure:
    return Figure((width, height), dpi=90, layout="constrained")


def save(drawing: Figure, path: Path) -> None:
    """With a palette, which keeps the file small."""
    canvas = FigureCanvasAgg(drawing)
    canvas.draw()
    path.parent.mkdir(parents=True, exist_ok=True)
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    image.quantize(64, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)
