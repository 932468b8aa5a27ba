"""Finds plugins through entry points or by `register`, and imports one only when it is asked for."""

import warnings
from collections.abc import Callable
from functools import cached_property
from importlib.metadata import entry_points
from typing import Any, Generic, TypeVar

from gwkit.errors import GwkitWarning, OptionError, UnavailableError
from gwkit.interfaces import INTERFACE_VERSION, Backend, Discrepancy, Parameter, Plugin, Solver

Kind = TypeVar("Kind", bound=Plugin)


class Registry(Generic[Kind]):
    def __init__(self, group: str, base: Any, option: str) -> None:
        self.group, self.base, self.option = group, base, option
        self._registered: dict[str, type[Kind]] = {}

    @cached_property
    def _loaders(self) -> dict[str, Callable[[], Any]]:
        loaders: dict[str, Callable[[], Any]] = {}
        found = entry_points(group=self.group)
        # gwkit's own come first, so that no other package can take their names.
        for point in sorted(found, key=lambda point: (not point.value.startswith("gwkit_plugins."), point.value)):
            if point.name in loaders:
                message = f"{point.value} is ignored: the {self.option} name {point.name!r} is taken; rename it"
                warnings.warn(message, GwkitWarning, stacklevel=2)
            else:
                loaders[point.name] = point.load
        return loaders

    def names(self) -> list[str]:
        return sorted({*self._loaders, *self._registered})

    def register(self, name: str, plugin: type[Kind]) -> None:
        """Add a class for this process. It replaces one added the same way, never one that is installed."""
        taken = f"the {self.option} name {name!r} is taken by an installed plugin; rename it"
        if fault := taken if name in self._loaders else self.fault(plugin):
            warnings.warn(f"{plugin.__name__} is ignored: {fault}", GwkitWarning, stacklevel=3)
        else:
            self._registered[name] = plugin

    def load(self, name: str) -> type[Kind]:
        """The plugin's class, whether or not it can run on this machine."""
        if not isinstance(name, str) or name not in self.names():
            remedy = f"choose from {', '.join(self.names())}" if self.names() else "none is installed, so leave it out"
            raise OptionError(f"{self.option} {name!r} is unknown; {remedy}")
        try:
            plugin = self._registered.get(name) or self._loaders[name]()
        except (Exception, SystemExit) as error:  # third-party code can raise anything
            fault: str | None = f"it failed to import ({_one_line(error)}); reinstall or remove it"
        else:
            fault = self.fault(plugin)
        if fault:
            raise UnavailableError(f"{self.option} {name!r} is unavailable: {fault}")
        return plugin

    def get(self, name: str) -> type[Kind]:
        """The plugin's class, ready to run."""
        plugin = self.load(name)
        if reason := why_unavailable(plugin):
            raise UnavailableError(f"{self.option} {name!r} is unavailable: {reason}")
        return plugin

    def fault(self, plugin: Any) -> str | None:
        """How the class breaks the contract, if it does."""
        if self.base not in getattr(plugin, "__mro__", ()):
            return f"it must be a subclass of gwkit.interfaces.{self.base.__name__}"
        if plugin.interface_version != INTERFACE_VERSION:
            return (
                f"it targets interface version {plugin.interface_version} and this gwkit has "
                f"{INTERFACE_VERSION}; upgrade whichever is older"
            )
        if missing := sorted(plugin.__abstractmethods__):
            return f"it must define {', '.join(missing)}"
        declared = plugin.parameters
        if not isinstance(declared, tuple | list) or not all(isinstance(each, Parameter) for each in declared):
            return "its `parameters` must be a tuple of gwkit.interfaces.Parameter"
        if len({each.name for each in declared}) < len(declared):
            return "two of its parameters have the same name"
        return None


def why_unavailable(plugin: type[Plugin]) -> str | None:
    """The plugin's own answer, or that asking for it failed."""
    try:
        reason = plugin.why_unavailable()
    except (Exception, SystemExit) as error:
        return f"its own check failed ({_one_line(error)}); reinstall or remove it"
    return str(reason) if reason else None


def _one_line(error: BaseException) -> str:
    return " ".join([f"{type(error).__name__}:", *str(error).split()])


discrepancies: Registry[Discrepancy] = Registry("gwkit.discrepancies", Discrepancy, "method")
backends: Registry[Backend] = Registry("gwkit.backends", Backend, "backend")
solvers: Registry[Solver] = Registry("gwkit.solvers", Solver, "solver")


def register(name: str, plugin: type[Discrepancy] | type[Backend] | type[Solver]) -> None:
    """Make a class available as `method=name`, `backend=name` or `solver=name` in this process, uninstalled.

    Registering a name again replaces the class, so a notebook cell can be run twice. A class that breaks the
    contract, or asks for the name of a built-in or installed plugin, is ignored with a warning.

    Returns:
        Nothing.

    Examples:
        >>> from gwkit.interfaces import Discrepancy, Objective, Polytope
        >>> class Half(Discrepancy):
        ...     def objective(self, x, y, settings):
        ...         return Objective(Polytope(x.weights, y.weights, min(x.mass, y.mass) / 2))
        >>> gwkit.register("half", Half)
        >>> line = gwkit.Space.from_points([0, 1, 3, 7])
        >>> round(gwkit.solve(line, line, "half").mass, 6)
        0.5
    """
    if not isinstance(name, str) or not name:
        raise OptionError(f"a plugin's name must be text, not {name!r}; call register(name, cls)")
    shelves: tuple[Registry[Any], ...] = discrepancies, backends, solvers
    for shelf in shelves:
        if isinstance(plugin, type) and issubclass(plugin, shelf.base):
            shelf.register(name, plugin)
            return
    raise OptionError(
        f"{plugin!r} is no plugin class; give a subclass of gwkit.interfaces.Discrepancy, Backend or Solver"
    )
