"""Finds plugins through entry points, and imports one only when it is asked for."""

import warnings
from collections.abc import Callable
from functools import cached_property
from importlib.metadata import entry_points
from typing import Any, Generic, TypeVar

from gwkit.errors import GwkitWarning, OptionError, UnavailableError
from gwkit.interfaces import INTERFACE_VERSION, Backend, Discrepancy, Plugin

Kind = TypeVar("Kind", bound=Plugin)


class Registry(Generic[Kind]):
    def __init__(self, group: str, base: Any, option: str) -> None:
        self.group, self.base, self.option = group, base, option

    @cached_property
    def _loaders(self) -> dict[str, Callable[[], Any]]:
        loaders: dict[str, Callable[[], Any]] = {}
        found = entry_points(group=self.group)
        # gwkit's own come first, so that no other package can take their names.
        for point in sorted(found, key=lambda point: (not point.module.startswith("gwkit_plugins."), point.value)):
            if point.name in loaders:
                message = f"{point.value} is ignored: the {self.option} name {point.name!r} is taken; rename it"
                warnings.warn(message, GwkitWarning, stacklevel=2)
            else:
                loaders[point.name] = point.load
        return loaders

    def names(self) -> list[str]:
        return sorted(self._loaders)

    def load(self, name: str) -> type[Kind]:
        """The plugin's class, whether or not it can run on this machine."""
        if not isinstance(name, str) or name not in self._loaders:
            raise OptionError(f"{self.option} {name!r} is unknown; choose from {', '.join(self.names())}")
        try:
            plugin = self._loaders[name]()
        except (Exception, SystemExit) as error:  # third-party code can raise anything
            fault: str | None = f"it failed to import ({_one_line(error)}); reinstall or remove it"
        else:
            fault = self._fault(plugin)
        if fault:
            raise UnavailableError(f"{self.option} {name!r} is unavailable: {fault}")
        return plugin

    def get(self, name: str) -> type[Kind]:
        """The plugin's class, ready to run."""
        plugin = self.load(name)
        try:
            reason = plugin.why_unavailable()
        except Exception as error:
            reason = f"its own check failed ({_one_line(error)}); reinstall or remove it"
        if reason:
            raise UnavailableError(f"{self.option} {name!r} is unavailable: {reason}")
        return plugin

    def _fault(self, plugin: Any) -> str | None:
        if self.base not in getattr(plugin, "__mro__", ()):
            return f"it must be a subclass of gwkit.interfaces.{self.base.__name__}"
        if plugin.interface_version != INTERFACE_VERSION:
            return (
                f"it targets interface version {plugin.interface_version} and this gwkit has "
                f"{INTERFACE_VERSION}; upgrade whichever is older"
            )
        if missing := sorted(plugin.__abstractmethods__):
            return f"it must define {', '.join(missing)}"
        return None


def _one_line(error: BaseException) -> str:
    return " ".join([f"{type(error).__name__}:", *str(error).split()])


discrepancies: Registry[Discrepancy] = Registry("gwkit.discrepancies", Discrepancy, "method")
backends: Registry[Backend] = Registry("gwkit.backends", Backend, "backend")
