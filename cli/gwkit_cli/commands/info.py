"""`gwkit info`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gwkit_cli import console, options


def info(file: Annotated[Path, typer.Argument(help="A mesh or point cloud.")], json: options.Json = False) -> None:
    """Show what a file holds, and what cleaning would do to it before a match.

    \b
    Example:
      gwkit info scan.ply
    """
    import gwkit
    from gwkit.geometry.survey import survey

    facts = survey(gwkit.load(file))
    if json:
        console.write_json(facts)
    else:
        console.write_table(_rows(facts))


def _rows(facts: dict[str, Any]) -> list[tuple[str, str]]:
    extras = [word for word, key in (("colours", "colors"), ("normals", "normals")) if facts[key]]
    rows = [
        (
            "vertices",
            f"{facts['vertices']:,} in {facts['dimension']}D" + (f", with {' and '.join(extras)}" if extras else ""),
        ),
        ("triangles", f"{facts['triangles']:,}" if facts["triangles"] else "none: a point cloud"),
    ]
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
