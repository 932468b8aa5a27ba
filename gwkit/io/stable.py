"""The vertices that the user knows to be unchanged: by a field's values, or by a mask."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gwkit.errors import InputError, OptionError
from gwkit.io.distances import is_path
from gwkit.io.formats.common.faults import first_few, quote
from gwkit.io.vertex_numbers import as_vertex_weights
from gwkit.numerics.arrays import Mask
from gwkit.shape import Shape

_MOST_LISTED = 8


def stable_parts(given: Sequence[Any], shapes: Sequence[Shape]) -> list[Shape]:
    """Each shape, with no position for its other vertices. Of a field's values it is enough that one shape has some."""
    masks = [_mask(each, shape) for each, shape in zip(given, shapes, strict=True)]
    for text in dict.fromkeys(os.fspath(each) for each in given if names_field(each)):
        meant = [at for at, each in enumerate(given) if is_path(each) and os.fspath(each) == text]
        if all(masks[at] is None for at in meant):
            raise _nothing_selected(text, shapes[meant[0]])
    return [
        shape if mask is None else replace(shape, points=np.where(mask[:, None], shape.points, np.nan))
        for mask, shape in zip(masks, shapes, strict=True)
    ]


def names_field(given: Any) -> bool:
    """As `NAME=VALUE,VALUE`, or as `NAME` for all values but 0."""
    return is_path(given) and os.fspath(given) != "all" and not os.path.isfile(given) and not Path(_field(given)).suffix  # noqa: PTH113


def _field(text: str | os.PathLike[str]) -> str:
    return os.fspath(text).partition("=")[0].strip()


def _mask(given: Any, shape: Shape) -> Mask | None:
    if given is None or (is_path(given) and os.fspath(given) == "all"):
        return None
    if not names_field(given):
        return as_vertex_weights(given, shape, "stable") > 0
    if (values := shape.fields.get(field := _field(given))) is None:
        return None
    if values.size != len(shape):
        raise InputError(f"{shape.name}: its field {quote(field)} has several columns; give another as stable")
    return mask if ((mask := _selected(values.ravel(), os.fspath(given))) & shape.finite).any() else None


def _nothing_selected(text: str, shape: Shape) -> InputError:
    if (field := _field(text)) in shape.fields:
        held = first_few([*map(str, np.unique(shape.fields[field]))], _MOST_LISTED)
        return InputError(f"{shape.name}: no point has {quote(text)}; give stable some of its values, {held}")
    remedy = f", or NAME=VALUES with one of {first_few([*shape.fields], _MOST_LISTED)}" * bool(shape.fields)
    return OptionError(f"stable: {quote(field)} is neither a file nor a field of {shape.name}; give a mask{remedy}")


def _selected(values: NDArray[Any], text: str) -> Mask:
    _, equals, listed = text.partition("=")
    wanted = [each.strip() for each in listed.split(",")]
    if values.dtype.kind == "U":
        return np.isin(values, wanted) if equals else values != ""
    if not equals:
        return np.nan_to_num(values) != 0
    try:
        return np.isin(values.astype(np.float32), np.array(wanted, np.float32))  # as a file may have stored them
    except ValueError:
        raise OptionError(f"stable: the field {quote(_field(text))} holds numbers; give some between commas") from None
