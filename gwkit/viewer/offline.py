"""HTML pages that hold their data, their script and plotly, and so work offline."""

import json
from base64 import b64encode
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_HEAD = """<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval';
      style-src 'unsafe-inline'; img-src data: blob:">
<link rel="icon" href="data:,">"""


def offline_page(name: str, data: dict[str, Any]) -> bytes:
    """From this package's `.html` and `.js` files of that name."""
    from plotly.offline import get_plotlyjs

    # Without "<", no user's text can end the element that holds the data.
    text = json.dumps(data).replace("<", "\\u003c")
    names = f"{name}.html", "offline.js", f"{name}.js"
    frame, *scripts = (files("gwkit.viewer").joinpath(each).read_text("utf-8") for each in names)
    return Template(frame).substitute(head=_HEAD, data=text, plotly=get_plotlyjs(), script="".join(scripts)).encode()


def packed(values: ArrayLike, kind: str) -> str:
    return b64encode(np.asarray(values).astype(kind).tobytes()).decode()
