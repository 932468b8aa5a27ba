"""The keyword of an OFF file, `[ST][C][N][4][n]OFF`, and the vertex layout that it announces."""

import re
from dataclasses import dataclass

_KEYWORD = re.compile(rb"\s*(ST)?(C?N?|NC)(4?)(n?)(?i:OFF)")


@dataclass(frozen=True)
class Keyword:
    """A vertex holds its position, then a normal, a colour and texture coordinates if the keyword says so."""

    textured: bool = False
    colored: bool = False
    with_normals: bool = False
    homogeneous: bool = False
    states_dimension: bool = False
    end: int = 0

    def position_width(self, dimension: int) -> int:
        """How many numbers a position takes."""
        return dimension + self.homogeneous

    def color_column(self, dimension: int) -> int:
        """How many numbers come before the colour."""
        return self.position_width(dimension) + dimension * self.with_normals


def read_keyword(text: bytes) -> Keyword:
    """The keyword that `text` begins with. It is optional, and some exporters glue the counts to it."""
    found = _KEYWORD.match(text)
    if not found:
        return Keyword()
    textured, attributes, homogeneous, states_dimension = found.groups()
    return Keyword(
        textured=bool(textured),
        colored=b"C" in attributes,
        with_normals=b"N" in attributes,
        homogeneous=bool(homogeneous),
        states_dimension=bool(states_dimension),
        end=found.end(),
    )
