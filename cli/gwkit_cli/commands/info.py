"""`gwkit info`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gwkit_cli import console, options

_MOST_LISTED = 10


def info(
    file: Annotated[Path, typer.Argument(help="A mesh, a point cloud, or a result of gwkit's.")],
    columns: options.Columns = None,
    only: options.Only = None,
    json: options.Json = False,
) -> None:
    """Show what a file holds, and what cleaning would do to a shape before a match.

    \b
    Examples:
      gwkit info scan.ply
      gwkit info match.npz
    """
    from gwkit.geometry.survey import survey
    from gwkit.io.objects import as_shape
    from gwkit.io.summaries import own_file_facts

    own = None if columns or only else own_file_facts(file)
    facts = own or survey(as_shape(options.with_meshes(options.with_columns([file], columns), only)[0], "shape"))
    if json:
        console.write_json(facts)
    elif own:
        console.write_table((name.replace("_", " "), _worded(value)) for name, value in own.items())
    else:
        console.write_table(_rows(facts))


def _worded(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "; ".join(map(str, value[:_MOST_LISTED])) + "; ..." * (len(value) > _MOST_LISTED) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _rows(facts: dict[str, Any]) -> list[tuple[str, str]]:
    extras = [word for word, key in (("colours", "colors"), ("normals", "normals"), ("UVs", "uvs")) if facts[key]]
    rows = [
        (
            "vertices",
            f"{facts['vertices']:,} in {facts['dimension']}D" + (f", with {' and '.join(extras)}" if extras else ""),
        ),
        ("triangles", f"{facts['triangles']:,}" if facts["triangles"] else "none: a point cloud"),
    ]
    rows += [(key, f"{facts[key]:,}") for key in ("polygons", "materials") if facts[key]]
    rows += [("meshes", "; ".join(facts["meshes"]))] * (len(facts["meshes"]) > 1)
    rows += [("" if at else "fields", f"{name}: {kind}") for at, (name, kind) in enumerate(facts["fields"].items())]
    rows += [("also holds", ", ".join(facts["also"]))] * bool(facts["also"])
    rows += facts["declared"].items()
    if facts["bounds"]:
        low, high = (corner[:6] for corner in facts["bounds"])
        rows.append(("extent", " x ".join(f"{b - a:.6g}" for a, b in zip(low, high, strict=True))))
        rows.append(("lowest corner", ", ".join(f"{value:.10g}" for value in low)))
    if surface := facts["surface"]:
        rows.append(("area", f"{surface['area']:.6g}"))
        rows += [(key, f"{surface[key]:,}") for key in ("components", "boundaries")]
        rows.append(("non-manifold edges", f"{surface['non_manifold_edges']:,}"))
    changes = [f"{what}: {count:,}" for what, count in facts["cleaning"].items()] or ["changes nothing"]
    return rows + [("" if index else "cleaning", change) for index, change in enumerate(changes)]
