"""HTML pages that hold their data, their script and plotly, and so work offline."""

import json
from base64 import b64encode
from importlib.resources import files
from string import Template
from typing import Any
from zlib import crc32

import numpy as np
from numpy.typing import ArrayLike

from gwkit.numerics.arrays import Floats

_HEAD = """<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval';
      style-src 'unsafe-inline'; img-src data: blob:">
<link rel="icon" href="data:,">
<style>
  body { font: 15px system-ui, sans-serif; color: #222; background: #fff; }
  [hidden] { display: none !important; }
  .row { display: flex; flex-wrap: wrap; gap: 6px 24px; align-items: center; }
  .doubt { color: #b3261e; }
  .swatch, .ramp { display: inline-block; width: 14px; height: 14px; margin: 0 6px; vertical-align: middle; }
  .ramp { width: 140px; }
  .view { position: relative; min-width: 0; overflow: hidden; touch-action: none; user-select: none; cursor: grab; }
  .view:focus-visible { outline: 2px solid #0072b2; outline-offset: -2px; }
  .plot { position: absolute; z-index: -1; }
  .plot, .plot * { pointer-events: none !important; }
</style>"""


def offline_page(name: str, data: dict[str, Any]) -> bytes:
    """From this package's `.html` and `.js` files of that name."""
    from plotly.offline import get_plotlyjs

    # Without "<", no user's text can end the element that holds the data.
    text = json.dumps(data | {"digest": crc32(json.dumps(data).encode())}).replace("<", "\\u003c")
    names = f"{name}.html", "offline.js", "turntable.js", f"{name}.js"
    frame, *scripts = (files("gwkit.viewer").joinpath(each).read_text("utf-8") for each in names)
    return Template(frame).substitute(head=_HEAD, data=text, plotly=get_plotlyjs(), script="".join(scripts)).encode()


def packed(values: ArrayLike, kind: str) -> str:
    return b64encode(np.asarray(values).astype(kind).tobytes()).decode()


def packed_colours(colours: Floats) -> str:
    return packed(np.rint(255 * colours), "u1")
