"""Barycenters between four shapes, of which two lie in 4D and have 5 % outliers."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from assets.silhouettes import silhouette, with_noise
from benchmarks.pages import table
from benchmarks.paper.report import percent
from benchmarks.paper.run import Run
from gwkit.barycenters.grid import grid
from gwkit.numerics.arrays import Floats
from gwkit.viewer.film import sheet

_OUTLIERS, _WIDTH, _TITLE = 0.05, 560, 28


def corners(count: int) -> list[Floats]:
    def raised(name: str, seed: int) -> Floats:
        turn = np.linalg.qr(np.random.default_rng(seed).normal(size=(4, 4)))[0]
        return with_noise(silhouette(name, count), "one rectangle", _OUTLIERS) @ turn[:2]

    return [silhouette("bird", count), raised("cat", 0), silhouette("fish", count), raised("duck", 1)]


def report(run: Run) -> str:
    count, steps = (100, 2) if run.quick else (400, 5)
    rows, sheets = [], {}
    for method in "gw", "pgw":
        cells = grid(corners(count), steps, method)
        plans = cells[steps // 2][steps // 2].plans
        rows.append([method.upper(), *(percent(plans[at][:, count:].sum() / plans[at].sum()) for at in (1, 3))])
        sheets[method.upper()] = sheet(cells, _WIDTH)
    picture = Image.new("RGB", (2 * _WIDTH + _TITLE, _TITLE + max(each.height for each in sheets.values())), "white")
    for left, (title, image) in zip((0, _WIDTH + _TITLE), sheets.items(), strict=True):
        picture.paste(image, (left, _TITLE))
        ImageDraw.Draw(picture).text((left + _WIDTH / 2, 4), title, "black", ImageFont.load_default(18), anchor="mt")
    run.pictures.mkdir(parents=True, exist_ok=True)
    picture.quantize(128).save(run.pictures / "grid.png", optimize=True)
    return table(["Method", "Middle cell's mass on the cat's outliers", "On the duck's"], rows)
