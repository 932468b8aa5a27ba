"""A shape's further per-vertex arrays, as readers collect them and as writers lay them out."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import count

import numpy as np

from gwkit.io.formats.common.records import Numbers
from gwkit.shape import Shape

_EXACT = 2**53  # the largest whole number that a double holds with all below it


def as_field(values: Numbers, declared: np.dtype | None = None) -> Numbers:
    """A copy in this machine's byte order, with one axis if it has one column.

    Text is parsed as doubles. Those go back to the `declared` type of integer, if they fit.
    """
    values = values[:, 0] if values.shape[1:] == (1,) else values
    if declared is not None and declared.kind in "iu":
        with np.errstate(invalid="ignore"):
            whole = values.astype(declared.newbyteorder("="))
        if np.array_equal(whole, values):
            return whole
    return values.astype(values.dtype.newbyteorder("="))


def is_whole(values: Numbers) -> bool:
    return values.dtype.kind in "iub" or bool(((values == np.floor(values)) & (np.abs(values) <= _EXACT)).all())


def free_name(wanted: str, taken: Collection[str]) -> str:
    """`taken` is in lower case."""
    return next(name for at in count(1) if (name := f"{wanted}_{at}" if at > 1 else wanted).lower() not in taken)


def columns_of(
    fields: Mapping[str, Numbers], reserved: Iterable[str], spelled: Callable[[str], str] = str
) -> Iterator[tuple[str, str, Numbers]]:
    """For a format of single columns: each one's field, its own name and its values. Flags become bytes."""
    taken = {name.lower() for name in reserved}
    for field, values in fields.items():
        table = (values.view(np.uint8) if values.dtype == bool else values).reshape(len(values), -1)
        for at in range(table.shape[1]):
            name = free_name(spelled(field) + f"_{at}" * (values.ndim > 1), taken)
            taken.add(name.lower())
            yield field, name, table[:, at]


def joined_fields(shapes: Sequence[Shape]) -> dict[str, Numbers]:
    """Where a shape lacks a field, its vertices get NaN, no text, -1, or 0 if the type has no sign."""
    kinds: dict[tuple[str, tuple[int, ...], bool], dict[int, Numbers]] = {}
    for at, shape in enumerate(shapes):
        for name, values in shape.fields.items():
            kinds.setdefault((name, values.shape[1:], values.dtype.kind == "U"), {})[at] = values
    joined, taken = {}, set[str]()
    for (wanted, row, _), given in kinds.items():
        dtype = np.result_type(*given.values())
        blank = {"f": math.nan, "i": -1, "U": ""}.get(dtype.kind, 0)
        parts = (
            given[at] if at in given else np.full((len(each), *row), blank, dtype) for at, each in enumerate(shapes)
        )
        joined[name := free_name(wanted, taken) if wanted in joined else wanted] = np.concatenate([*parts])
        taken.add(name.lower())
    return joined
