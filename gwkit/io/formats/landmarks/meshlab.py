"""MeshLab's picked points, `.pp`. One that is not active is missing."""

import re
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

import numpy as np

from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.formats.common.spatial import in_3d
from gwkit.io.formats.common.text import decoded
from gwkit.io.formats.landmarks.point_list import PointList, numbers

_SAVE_AGAIN = "save the picked points from MeshLab again"


def read_pp(data: bytes) -> PointList:
    text = decoded(data).strip()
    if "<!ENTITY" in text:  # they can expand without bound
        raise FormatFault("the XML", "it defines entities", _SAVE_AGAIN)
    try:
        points = [each.attrib for each in ElementTree.fromstring(text).iter("point")]
    except (ElementTree.ParseError, ValueError) as error:
        raise FormatFault("the XML", str(error), _SAVE_AGAIN) from None
    rows = [
        [np.nan] * 3 if each.get("active") == "0" else numbers([each[a] for a in "xyz" if a in each], 3, f"point {at}")
        for at, each in enumerate(points, 1)
    ]
    return PointList([each.get("name", "") for each in points], np.reshape(rows, (-1, 3)))


def pp_text(marks: PointList, comment: str = "") -> str:
    lines = ["<!DOCTYPE PickedPoints>", "<PickedPoints>"]
    for name, row in zip(marks.names, in_3d(marks.points), strict=True):
        active = bool(np.isfinite(row).all())
        label = quoteattr(re.sub(r"[\x00-\x1f]", " ", name))
        # Without exponents, whose letter Morpho's reader would strip.
        x, y, z = (np.format_float_positional(value if active else 0.0, trim="0") for value in row)
        lines.append(f' <point x="{x}" y="{y}" z="{z}" active="{active:d}" name={label}/>')
    return "\n".join([*lines, "</PickedPoints>", *[f"<!-- {comment} -->"] * bool(comment), ""])
