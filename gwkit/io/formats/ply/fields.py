"""The properties of a PLY file's vertices that mean nothing to the geometry."""

import re
from collections.abc import Collection
from urllib.parse import unquote

import numpy as np

from gwkit.io.formats.common.faults import quote, warn_about
from gwkit.io.formats.common.fields import as_field
from gwkit.io.formats.common.records import Element, Numbers, Table
from gwkit.io.formats.common.text import decoded

_NOTE = re.compile(r"comment field (\S+) of (\S+)")
_PROPERTY = re.compile(r"(?i)property[ \t]+(?:list[ \t]+\S+[ \t]+)?\S+[ \t]+(\S+)")


def read_fields(
    header: bytes, element: Element, vertices: Table, used: Collection[str], name: str
) -> dict[str, Numbers]:
    """By their names as the header spells them. gwkit's comments put the columns of one field together again."""
    text = decoded(header)
    spelled = {each.lower(): each for each in _PROPERTY.findall(text)}
    spelled |= {column.lower(): unquote(field) for column, field in _NOTE.findall(text)}
    columns: dict[str, list[Numbers]] = {}
    for field in element.fields:
        if field.length_type is None:
            values = vertices.numbers[field.name]
        elif np.ptp((lists := vertices.lists[field.name]).lengths):
            warn_about(name, f"the lists {quote(field.name)} of its vertices differ in length, and are not read")
            continue
        else:
            values = lists.items.reshape(element.count, -1)
        if field.name not in used and values.size:
            columns.setdefault(spelled.get(field.name, field.name), []).append(as_field(values, field.type))
    return {field: np.column_stack(each) if each[1:] else each[0] for field, each in columns.items()}
