"""How far outliers move PGW's and GW's frames. Run `python -m benchmarks.noise [PICTURE.png]`."""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy.spatial import KDTree

import gwkit
from assets.silhouettes import NOISE_LAYOUTS, silhouette, with_noise, with_tail
from gwkit.numerics.arrays import Floats
from gwkit.shape import Shape
from gwkit.viewer.film import sheet

METHODS, SHARES, STEPS = ("pgw", "gw"), (0.05, 0.1), 8
_LABEL_WIDTH = 130
_JOINED = "a joined strip"


def distance(points: Floats, clean: Floats) -> float:
    """The mean distance to the other's nearest point, both ways, in percent of the clean diagonal."""
    gaps = KDTree(clean).query(points)[0].mean() + KDTree(points).query(clean)[0].mean()
    return float(50 * gaps / np.linalg.norm(np.ptp(clean, axis=0)))


def worst(frames: Sequence[Shape], clean: Sequence[Shape]) -> float:
    return max(distance(frame.points, twin.points) for frame, twin in zip(frames, clean, strict=True))


def picture(rows: dict[str, Sequence[Shape]]) -> Image.Image:
    body = sheet(list(rows.values()), width=1040)
    image = Image.new("RGB", (_LABEL_WIDTH + body.width, body.height), "white")
    image.paste(body, (_LABEL_WIDTH, 0))
    for number, label in enumerate(rows):
        middle = (number + 0.5) * body.height / len(rows)
        ImageDraw.Draw(image).text((8, middle), label, "black", ImageFont.load_default(15), anchor="lm")
    return image.quantize(128)


def main(path: Path) -> None:
    source, target = silhouette("bird"), silhouette("fish")
    clean = {method: gwkit.interpolate(source, target, STEPS, method) for method in METHODS}
    drawn: dict[str, Sequence[Shape]] = {}
    print("| Outliers | PGW, 5 % | GW, 5 % | PGW, 10 % | GW, 10 % |\n|---|---|---|---|---|")
    for layout in *NOISE_LAYOUTS, _JOINED:
        cells = []
        for share in SHARES:
            noisy = with_tail(target, share) if layout == _JOINED else with_noise(target, layout, share)
            for method in METHODS:
                frames = gwkit.interpolate(source, noisy, STEPS, method)
                cells.append(f"{worst(frames, clean[method]):.2f}")
                drawn[f"{method.upper()}\n{layout}"] = [*frames, Shape(noisy)]  # the largest share comes last
        print(f"| {layout} | {' | '.join(cells)} |", flush=True)
    picture(drawn).save(path)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "docs/noise.png"))
