"""What discrepancies and backends have in common."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from gwkit.arrays import as_number
from gwkit.errors import OptionError

INTERFACE_VERSION = 1


@dataclass(frozen=True)
class Parameter:
    """A plugin's option: a number in a range, or one of some choices. A default of None leaves it to the plugin."""

    name: str
    help: str
    _: KW_ONLY
    default: Any = None
    above: float = -math.inf
    at_least: float = -math.inf
    at_most: float = math.inf
    choices: tuple[Any, ...] = ()

    def check(self, value: Any) -> Any:
        """The value to use for what the user gave, which may be text from the command line."""
        if value is None:
            return self.default
        if not self.choices:
            return as_number(value, self.name, above=self.above, at_least=self.at_least, at_most=self.at_most)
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
