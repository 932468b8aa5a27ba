"""Reading records from bytes."""

import struct
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np

from gwkit.io.formats.common.faults import CUT_SHORT, FormatFault, quote
from gwkit.io.formats.common.records import Element, Lists, Numbers, Table, runs
from gwkit.numerics.arrays import Indices

_PADDING = b"\0\x1a \t\r\n"


def read_binary_tables(data: bytes, offset: int, elements: Sequence[Element]) -> list[Table]:
    """A table for each element. Together they must fill `data` from `offset` on."""
    tables = []
    for element in elements:
        _require_room(data, offset, element)
        table, offset = _read_alike(data, offset, element) or _read_varying(data, offset, element)
        tables.append(table)
    if data[offset:].strip(_PADDING):
        raise FormatFault(
            f"byte {offset}",
            f"{len(data) - offset} bytes follow the last record that the header declares",
            "the header is wrong or the file was copied as text, so copy or export it again",
        )
    return tables


def _require_room(data: bytes, offset: int, element: Element) -> None:
    smallest = sum(
        (field.type if field.length_type is None else field.length_type).itemsize for field in element.fields
    )
    if element.count * smallest > len(data) - offset:
        raise _ends_early(data, element)


def _ends_early(data: bytes, element: Element) -> FormatFault:
    cause = f"the file ends before the last of its {element.count} {quote(element.name)} records"
    return FormatFault(f"byte {len(data)}", cause, CUT_SHORT)


def _read_alike(data: bytes, offset: int, element: Element) -> tuple[Table, int] | None:
    """Views into `data`, if every record is laid out like the first."""
    if element.count == 0 or not element.fields:
        return Table({}, {}, lambda record: f"byte {offset}"), offset
    size = int(_record_bounds(data, offset, element, 1)[1]) - offset
    if size * element.count > len(data) - offset:
        return None
    table = Table({}, {}, lambda record: f"byte {offset + record * size}")
    position = offset
    for field in element.fields:
        if field.length_type is None:
            table.numbers[field.name] = np.ndarray(element.count, field.type, data, position, (size,))
            position += field.type.itemsize
            continue
        lengths: Numbers = np.ndarray(element.count, field.length_type, data, position, (size,))
        length = int(lengths[0])
        if (lengths != length).any():
            return None
        position += field.length_type.itemsize
        items = np.ndarray((element.count, length), field.type, data, position, (size, field.type.itemsize))
        table.lists[field.name] = Lists(np.broadcast_to(np.int64(length), element.count), items)
        position += length * field.type.itemsize
    return table, offset + size * element.count


def _read_varying(data: bytes, offset: int, element: Element) -> tuple[Table, int]:
    bounds = _record_bounds(data, offset, element, element.count)
    table = Table({}, {}, lambda record: f"byte {bounds[record]}")
    positions = bounds[:-1].copy()
    for field in element.fields:
        if field.length_type is None:
            table.numbers[field.name] = _gather(data, positions, field.type)
            positions += field.type.itemsize
            continue
        lengths = _gather(data, positions, field.length_type).astype(np.int64)
        positions += field.length_type.itemsize
        items = _gather(data, runs(positions, lengths, field.type.itemsize), field.type)
        table.lists[field.name] = Lists(lengths, items)
        positions += lengths * field.type.itemsize
    return table, int(bounds[-1])


def _gather(data: bytes, positions: Indices, dtype: np.dtype[Any]) -> Numbers:
    at_every_byte: Numbers = np.ndarray(max(len(data) - dtype.itemsize + 1, 0), dtype, data, 0, (1,))
    return at_every_byte[positions]


def _record_bounds(data: bytes, offset: int, element: Element, count: int) -> Indices:
    """Where each record starts and the last one ends: a loop, since each follows from the one before."""
    steps, tail = _steps_between_lists(element)
    bounds = array("q", [offset])
    try:
        for _ in range(count):
            for gap, unpack, length_size, item_size in steps:
                (length,) = unpack(data, offset + gap)
                if length < 0 or length % 1:
                    raise FormatFault(f"byte {offset + gap}", f"a list has length {length}")
                offset += gap + length_size + int(length) * item_size
            offset += tail
            bounds.append(offset)
    except (struct.error, OverflowError):
        raise _ends_early(data, element) from None
    if offset > len(data):
        raise _ends_early(data, element)
    return np.frombuffer(bounds, np.int64)


def _steps_between_lists(element: Element) -> tuple[list[tuple[int, Any, int, int]], int]:
    """For each list: the bytes before it, a reader of its length, and two sizes. Then the bytes left."""
    steps, gap = [], 0
    for field in element.fields:
        if field.length_type is None:
            gap += field.type.itemsize
            continue
        code = "q" if field.length_type.str[1:] in ("i8", "u8") else field.length_type.char
        length = struct.Struct(field.length_type.str[0].replace("|", "<") + code)
        steps.append((gap, length.unpack_from, length.size, field.type.itemsize))
        gap = 0
    return steps, gap
