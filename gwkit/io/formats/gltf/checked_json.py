"""The JSON of a glTF file, checked value by value as it is read."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gwkit.io.formats.common.faults import FormatFault, quote
from gwkit.numerics.arrays import Floats

_KINDS = {dict: "an object", list: "a list", str: "a string", bool: "true or false", int: "a whole number from 0"}


@dataclass(frozen=True)
class Entry:
    """A JSON object and its path in the file, such as `meshes[0].primitives[1]`."""

    values: dict[str, Any]
    place: str = ""

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def get(self, key: str, kind: type, default: Any = None) -> Any:
        """A value of this kind, which must be there unless it has a default."""
        return _checked(self.values.get(key, default), kind, self._path(key))

    def child(self, key: str) -> "Entry":
        """An object within this one, empty if absent."""
        return Entry(self.get(key, dict, {}), self._path(key))

    def each(self, key: str, kind: type) -> list[Any]:
        """A list of values of one kind, empty if absent."""
        return [_checked(value, kind, self._path(key)) for value in self.get(key, list, [])]

    def item(self, key: str, index: int) -> "Entry":
        """One object of a list."""
        items, place = self.get(key, list, []), f"{self._path(key)}[{index}]"
        if index >= len(items):
            raise FormatFault(place, "it is referred to, but does not exist")
        return Entry(_checked(items[index], dict, place), place)

    def vector(self, key: str, default: list[float]) -> Floats:
        """As many finite numbers as `default` has."""
        values = self.get(key, list, default)
        if len(values) != len(default) or not all(type(x) in (int, float) and abs(x) < 1e300 for x in values):
            raise FormatFault(self._path(key), f"expected {len(default)} finite numbers")
        return np.array(values, np.float64)

    def _path(self, key: str) -> str:
        return f"{self.place}.{key}".lstrip(".")


def _checked(value: Any, kind: type, place: str) -> Any:
    if kind is int and type(value) is float and value.is_integer():  # glTF allows 3.0 for 3
        value = int(value)
    if type(value) is kind and not (isinstance(value, int) and not 0 <= value < 2**53):
        return value
    raise FormatFault(place, f"expected {_KINDS[kind]}, found {'nothing' if value is None else quote(str(value))}")
