"""What the landmark formats share."""

import re
from typing import NamedTuple

import numpy as np

from gwkit.io.formats.common.faults import FormatFault
from gwkit.numerics.arrays import Floats

_NO_NUMBER = re.compile(r"(?i)n/?a|nan|null|none|missing|[?.-]?")


class PointList(NamedTuple):
    """One specimen's landmarks. A row of NaN is missing, and `convention` is RAS or LPS, if that is known."""

    names: list[str]
    points: Floats
    specimen: str = ""
    convention: str | None = None


def numbers(cells: list[str], count: int, place: str) -> list[float]:
    """With NaN for any spelling of a missing value. A decimal comma is read too."""
    try:
        if len(cells) == count:
            return [np.nan if _NO_NUMBER.fullmatch(each.strip()) else float(each.replace(",", ".")) for each in cells]
    except ValueError:
        pass
    raise FormatFault(place, f"{count} coordinates are expected")


def one_word(text: str) -> str:
    """For formats that R reads as a table, in which a space, a quote or a # would end the name."""
    return re.sub(r"""[\s"'#=\x00-\x1f]""", "_", text) or "_"
