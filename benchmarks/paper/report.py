"""Markdown tables, small pictures, and their place in the documentation."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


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


def write_section(page: Path, part: str, text: str) -> None:
    """Replace what stands between the part's two markers."""
    before, opening, rest = page.read_text("utf-8").partition(f"<!-- {part} -->")
    _, closing, after = rest.partition(f"<!-- /{part} -->")
    if not closing:
        raise SystemExit(f"{page} lacks the markers <!-- {part} --> and <!-- /{part} -->")
    page.write_text(f"{before}{opening}\n\n{text}\n\n{closing}{after}", "utf-8")
