"""`gwkit plugins`."""

import math
import warnings
from typing import TYPE_CHECKING, Any

from gwkit.errors import GwkitWarning, UnavailableError
from gwkit_cli import console, options

if TYPE_CHECKING:
    from gwkit.registry import Registry


def plugins(json: options.Json = False) -> None:
    """List the methods, the backends and any solvers, with their parameters."""
    from gwkit import registry

    found = {
        kind: {name: _describe(shelf, name) for name in shelf.names()}
        for kind, shelf in (
            ("methods", registry.discrepancies),
            ("backends", registry.backends),
            ("solvers", registry.solvers),
        )
    }
    if json:
        console.write_json(found)
        return
    for kind, described in found.items():
        if not described:
            continue
        console.write(f"{kind.capitalize()}:")
        rows: list[tuple[object, ...]] = []
        for name, facts in described.items():
            rows.append(("", name, facts["summary"]))
            if facts["unavailable"]:
                rows.append(("", "", f"  unavailable: {facts['unavailable']}"))
            for each in facts["parameters"]:
                default = "" if each["default"] is None else f"; default: {each['default']}"
                rows.append(("", "", f"  {each['name']}: {each['help']}{default} ({each['accepts']})"))
        console.write_table(rows)


def _describe(shelf: "Registry[Any]", name: str) -> dict[str, Any]:
    from gwkit.registry import why_unavailable

    try:
        plugin = shelf.load(name)
    except UnavailableError as error:  # it is broken, which is worse than needing what this machine lacks
        warnings.warn(str(error), GwkitWarning, stacklevel=2)
        return {"summary": "", "unavailable": str(error).partition("unavailable: ")[2], "parameters": []}
    return {
        "summary": (plugin.__doc__ or "").strip().partition("\n")[0],
        "unavailable": why_unavailable(plugin),
        "parameters": [
            {"name": each.name, "help": each.help, "accepts": each.accepts, "default": _printable(each.default)}
            for each in plugin.parameters
        ],
    }


def _printable(default: Any) -> Any:
    """A third party's default can be any object, and JSON holds only a few."""
    plain = isinstance(default, str | int | None) or (isinstance(default, float) and math.isfinite(default))
    return default if plain else str(default)
