"""The arrays of a glTF file: interleaved or packed, dense or sparse, normalised or not."""

from typing import Any

import numpy as np

from gwkit.io.formats.common.faults import CUT_SHORT, FormatFault, quote
from gwkit.io.formats.gltf.checked_json import Entry
from gwkit.io.formats.gltf.container import COMPONENTS, WIDTHS
from gwkit.io.formats.gltf.document import Document
from gwkit.numerics.arrays import Floats


def read_accessor(document: Document, index: int, *types: str) -> Floats:
    """A row for each element of an accessor, which must have one of these `types`."""
    accessor = document.root.item("accessors", index)
    if (kind := accessor.get("type", str)) not in types:
        raise FormatFault(accessor.place, f"expected the type {' or '.join(types)}, found {quote(kind)}")
    component, shape = stored_type(accessor), (accessor.get("count", int), WIDTHS[kind])
    if index in document.unpacked and document.unpacked[index].shape[1:] == shape[1:]:
        values = document.unpacked[index]
    elif "bufferView" in accessor:
        values = _stored(document, accessor, component, shape)
    elif "sparse" in accessor:
        document.require_room(shape[0], accessor.place)
        values = np.zeros(shape)
    else:  # zeros by the specification, but in practice the stand-in for compressed data
        raise FormatFault(accessor.place, "it has no data", "export it again without compression")
    if "sparse" in accessor:
        _substitute(document, accessor.child("sparse"), component, values)
    if accessor.get("normalized", bool, False) and component.kind != "f":
        return np.maximum(values / np.iinfo(component).max, -1)
    return values


def read_attribute(document: Document, attributes: Entry, key: str, count: int, *types: str) -> Floats | None:
    if key not in attributes:
        return None
    values = read_accessor(document, attributes.get(key, int), *types)
    if len(values) != count:
        raise FormatFault(attributes.place, f"{key} has {len(values):,} values for {count:,} vertices")
    return values


def stored_type(entry: Entry) -> np.dtype[Any]:
    if (code := entry.get("componentType", int)) not in COMPONENTS:
        raise FormatFault(entry.place, f"there is no component type {code}")
    return np.dtype(COMPONENTS[code])


def _stored(document: Document, entry: Entry, component: np.dtype[Any], shape: tuple[int, int]) -> Floats:
    data, stride = document.view(entry.get("bufferView", int))
    start, size = entry.get("byteOffset", int, 0), shape[1] * component.itemsize
    if 0 < stride < size:
        raise FormatFault(entry.place, f"its elements take {size} bytes, but lie {stride} apart")
    if not shape[0]:
        return np.zeros(shape)
    stride = stride or size
    if start + (shape[0] - 1) * stride + size > len(data):
        raise FormatFault(entry.place, f"its {shape[0]:,} elements do not fit in its buffer view", CUT_SHORT)
    return np.ndarray(shape, component, data, start, (stride, component.itemsize)).astype(np.float64)


def _substitute(document: Document, sparse: Entry, component: np.dtype[Any], values: Floats) -> None:
    count, indices = sparse.get("count", int), sparse.child("indices")
    rows = _stored(document, indices, stored_type(indices), (count, 1)).ravel()
    if stored_type(indices).kind != "u" or (rows >= len(values)).any():
        raise FormatFault(indices.place, f"expected element numbers from 0 to {len(values) - 1}")
    values[rows.astype(np.int64)] = _stored(document, sparse.child("values"), component, (count, values.shape[1]))
