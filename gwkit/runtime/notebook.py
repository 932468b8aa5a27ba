"""How results are drawn in a notebook. The package sets this, so that results need not know the viewer."""

from collections.abc import Callable
from typing import Any

draw_match: Callable[[Any], bytes]
"""A match as a PNG."""
