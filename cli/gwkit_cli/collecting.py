"""The options that `distances` and `retrieve` share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gwkit_cli import options

Folder = Annotated[Path, typer.Argument(help="A folder of meshes or clouds.")]
Init = Annotated[str, typer.Option(metavar="NAME", help="The start: auto, product (faster) or search (slower).")]
Samples = Annotated[int, typer.Option(metavar="N", help="Points of each shape that are compared.")]
Weighting = Annotated[
    str, typer.Option(metavar="area|point", help="What carries mass; auto is area if every shape has one.")
]
Normalize = Annotated[bool, typer.Option("--normalize", help="Give all shapes one size, so that only form counts.")]
Lam = Annotated[
    float | None,
    typer.Option(metavar="NUMBER", help="pgw's price of unmatched mass, with the largest distance as 1; default 0.2."),
]
Mass = Annotated[
    float | None, typer.Option(metavar="NUMBER", help="mpgw's mass to match, with the median shape's as 1.")
]


def parameters(
    method: str, backend: str, settings: list[str] | None, remote: bool = False, **own: float | None
) -> dict[str, Any]:
    """The method's and the backend's, checked here so that none is taken for an option of the command."""
    from gwkit.solvers.method import Method

    given = options.with_settings(dict(own, method=method, backend=backend), settings)
    found = {name: value for name, value in given.items() if value is not None and name not in ("method", "backend")}
    Method.named(method, backend, "square", found, remote)
    return found
