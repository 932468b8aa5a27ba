"""The types that each kind of work calls each kernel with. `python -m gwkit.precompilation.examples` records them."""

import json
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, cast

from numba.core import types

RECORD = Path(__file__).with_name("signatures.json")


class Signature(NamedTuple):
    """`arguments` is JSON, as `spelled` gives it."""

    kernel: str
    arguments: str

    @property
    def module(self) -> str:
        return self.kernel.rpartition(".")[0]

    def resolved(self) -> tuple[Any, tuple[Any, ...]]:
        """The kernel itself, and Numba's types."""
        return _named(self.kernel), tuple(map(_parsed, json.loads(self.arguments)))


def recorded() -> dict[Signature, list[str]]:
    """Each with the kinds of work that use it, the commonest first."""
    rows = json.loads(RECORD.read_bytes())
    return {Signature(kernel, json.dumps(arguments)): kinds.split() for kinds, kernel, *arguments in rows}


def spelled(kind: Any) -> Any:
    """A number's type by name; an array's as in "float64 2C"; a tuple's as its class and then its items."""
    if isinstance(kind, types.Array):
        return f"{kind.dtype} {kind.ndim}{kind.layout}" + " readonly" * (not kind.mutable)
    if isinstance(kind, types.BaseTuple):
        owner = getattr(kind, "instance_class", tuple)
        return [f"{owner.__module__}.{owner.__name__}", *map(spelled, cast(Iterable[Any], kind))]
    return str(kind)


def _parsed(spelling: Any) -> Any:
    if isinstance(spelling, list):
        return types.BaseTuple.from_types([*map(_parsed, spelling[1:])], _named(spelling[0]))
    name, *array = spelling.split()
    number = types.boolean if name == "bool" else getattr(types, name)
    return types.Array(number, int(array[0][:-1]), array[0][-1], readonly="readonly" in array) if array else number


def _named(path: str) -> Any:
    module, _, name = path.rpartition(".")
    return getattr(import_module(module), name)
