"""From a name, class or instance to the plugin under test."""

from typing import Any

from gwkit.registry import Kind, Registry
from gwkit.testing.demands import checking, require


def plugin_class(subject: Any, shelf: Registry[Kind]) -> type[Kind]:
    """The subject's class, once its declarations hold."""
    plugin: Any = subject if isinstance(subject, type) else type(subject)
    if isinstance(subject, str):
        plugin = shelf.get(subject)
    with checking(f"{plugin.__name__}, declaration"):
        fault = shelf.fault(plugin)
        require(fault is None, str(fault))
        for each in plugin.parameters:
            require(each.check(each.default) == each.default, f"the default of {each.name} is not {each.accepts}")
    return plugin
