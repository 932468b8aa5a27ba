"""What discrepancies, backends and solvers have in common."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from gwkit.errors import OptionError
from gwkit.numerics.arrays import as_number

INTERFACE_VERSION = 1

_TRUTHS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)
_KINDS = {float: "a number", int: "a whole number", bool: "true or false", str: "text"}


@dataclass(frozen=True)
class Parameter:
    """A plugin's option. A default of None leaves it to the plugin.

    Attributes:
        kind: float, int, bool or str. The limits apply to the first two.
        choices: if given, the only values allowed, whatever their kind.
    """

    name: str
    help: str
    _: KW_ONLY
    default: Any = None
    kind: type = float
    above: float = -math.inf
    at_least: float = -math.inf
    at_most: float = math.inf
    choices: tuple[Any, ...] = ()

    def __post_init__(self) -> None:
        if not self.name.isidentifier():
            raise OptionError(f"parameter {self.name!r} cannot be a keyword; use letters, digits and underscores")
        if self.kind not in _KINDS:
            raise OptionError(f"parameter {self.name!r} has kind {self.kind!r}; use float, int, bool or str")

    @property
    def accepts(self) -> str:
        """The values allowed, in words."""
        if self.choices:
            return f"one of {', '.join(map(str, self.choices))}"
        limits = ("above", self.above), ("at least", self.at_least), ("at most", self.at_most)
        bounds = " and ".join(f"{words} {limit:g}" for words, limit in limits if math.isfinite(limit))
        return f"{_KINDS[self.kind]} {bounds}".rstrip()

    def check(self, value: Any) -> Any:
        """The value to use for what the user gave, which may be text from the command line."""
        if value is None:
            return self.default
        if self.choices:
            return self._choice(value)
        if self.kind is str and isinstance(value, str):
            return value
        if self.kind is bool and str(value).lower() in _TRUTHS:
            return _TRUTHS[str(value).lower()]
        if self.kind in (float, int):
            number = as_number(value, self.name, above=self.above, at_least=self.at_least, at_most=self.at_most)
            if self.kind is float:
                return number
            if number.is_integer():
                return int(value) if str(value).isdecimal() else int(number)  # a float would round a long seed
        raise OptionError(f"{self.name} is {value!r}; give {self.accepts}")

    def _choice(self, value: Any) -> Any:
        for choice in self.choices:
            if str(choice).lower() == str(value).lower():
                return choice
        raise OptionError(f"{self.name} is {value!r}; choose from {', '.join(map(str, self.choices))}")


class Plugin:
    """The first line of a plugin's docstring is what `gwkit plugins` shows."""

    interface_version: ClassVar[int] = INTERFACE_VERSION
    parameters: ClassVar[tuple[Parameter, ...]] = ()

    @classmethod
    def why_unavailable(cls) -> str | None:
        """What this machine lacks and how to get it, or None if the plugin can run."""
        return None
