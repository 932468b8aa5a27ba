"""`gwkit plugins`."""

from typing import TYPE_CHECKING, Any

from gwkit.errors import UnavailableError
from gwkit_cli import console, options

if TYPE_CHECKING:
    from gwkit.registry import Registry


def plugins(json: options.Json = False) -> None:
    """List the methods and backends, with their parameters."""
    from gwkit import registry

    found = {
        kind: {name: _describe(shelf, name) for name in shelf.names()}
        for kind, shelf in (("methods", registry.discrepancies), ("backends", registry.backends))
    }
    if json:
        console.write_json(found)
        return
    for kind, described in found.items():
        console.write(f"{kind.capitalize()}:")
        rows: list[tuple[object, ...]] = []
        for name, facts in described.items():
            rows.append(("", name, facts["summary"]))
            if facts["unavailable"]:
                rows.append(("", "", f"  unavailable: {facts['unavailable']}"))
            for each in facts["parameters"]:
                default = "" if each["default"] is None else f"; default: {each['default']}"
                rows.append(("", "", f"  {each['name']}: {each['help']}{default}"))
        console.write_table(rows)


def _describe(shelf: "Registry[Any]", name: str) -> dict[str, Any]:
    try:
        plugin = shelf.load(name)
    except UnavailableError as error:
        return {"summary": "", "unavailable": str(error).partition("unavailable: ")[2], "parameters": []}
    return {
        "summary": (plugin.__doc__ or "").strip().partition("\n")[0],
        "unavailable": plugin.why_unavailable(),
        "parameters": [{"name": each.name, "help": each.help, "default": each.default} for each in plugin.parameters],
    }
