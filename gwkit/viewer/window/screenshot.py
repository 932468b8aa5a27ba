"""Saves a picture of the window under a name that is still free."""

from itertools import count
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from gwkit.viewer.colouring import Colouring

_FOOTER, _RAMP_WIDTH = 56, 240


def captioned(pixels: np.ndarray, colouring: Colouring, caption: str) -> Image.Image:
    """The renderer leaves the panel out, so the legend goes below the shapes."""
    height, width = pixels.shape[:2]
    picture = Image.new("RGB", (width, height + _FOOTER), "white")
    picture.paste(Image.fromarray(pixels[..., :3]))
    pen, font = ImageDraw.Draw(picture), ImageFont.load_default(14)
    pen.text((12, height + 6), f"{colouring.title}\n{caption}", "black", font)
    if colouring.ramp is not None:
        left = width - _RAMP_WIDTH - 12
        ramp = Image.fromarray((255 * colouring.ramp[None]).astype(np.uint8))
        picture.paste(ramp.resize((_RAMP_WIDTH, 14), Image.Resampling.NEAREST), (left, height + 6))
        pen.text((left, height + 24), colouring.ends[0], "black", font)
        pen.text((left + _RAMP_WIDTH, height + 24), colouring.ends[1], "black", font, anchor="ra")
    return picture


def save_new(picture: Image.Image, folder: Path) -> Path:
    numbers = count(1)
    while True:
        path = folder / f"gwkit-{next(numbers):03}.png"
        try:
            with path.open("xb") as file:
                picture.save(file, "PNG")
        except FileExistsError:
            continue
        return path
