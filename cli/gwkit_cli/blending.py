"""What `barycenter` and `interpolate` share: lists of numbers, their inputs and their summary."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from gwkit.doubts import Doubt, DoubtKind
from gwkit.errors import OptionError
from gwkit_cli import options

if TYPE_CHECKING:
    from gwkit import Shape
    from gwkit.results import Barycenter

Method = Annotated[str, typer.Option(metavar="NAME", help="pgw, gw, mpgw or a Frank-Wolfe plugin.")]
Lam = Annotated[str | None, typer.Option(metavar="SHARE,...", help="As in `match`; one value, or one for each shape.")]
Mass = Annotated[
    str | None, typer.Option(metavar="SHARE,...", help="mpgw's share to match; one value, or one for each shape.")
]
Dimension = Annotated[int | None, typer.Option(metavar="N", help="Of the result; by default the first shape's.")]
InPlace = Annotated[
    bool | None,
    typer.Option("--in-place/--no-in-place", help="End in each file's own orientation, or keep the first's."),
]
Free = Annotated[
    bool, typer.Option("--free", help="Do not hold the plans at the match, as in the paper. Gives a cloud.")
]


class ListCommand(TyperCommand):
    """Reads `--weights 1 2 1` as `--weights 1,2,1`, which the parser alone would take for two more shapes."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        joined: list[str] = []
        for word in args:
            if len(joined) > 1 and joined[-2] in ("--weights", "--lam", "--mass") and _parsed(word):
                joined[-1] += f",{word}"
            else:
                joined.append(word)
        return super().parse_args(ctx, joined)


def _parsed(text: str) -> list[float]:
    try:
        return [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        return []


def numbers(text: str | None, option: str) -> list[float] | None:
    if text is not None and not _parsed(text):
        raise OptionError(f"{option} {text!r} is not a list of numbers; write it like 0.5,0.3,0.2")
    return None if text is None else _parsed(text)


def loaded(paths: Sequence[Path], columns: list[str] | None, dimension: int | None, as_files: bool) -> list["Shape"]:
    """The shapes, unless their blend is wanted as files that cannot hold it."""
    from gwkit.io.objects import as_shape

    shapes = [as_shape(given, "shape") for given in options.with_columns(paths, columns)]
    size = dimension or shapes[0].points.shape[1]
    if as_files and size > 3:
        raise OptionError(f"the result has {size} coordinates, and PLY and OBJ hold 3; add --dimension 3")
    return shapes


@contextmanager
def own_advice(shapes: int) -> Iterator[None]:
    """Rewords `match`'s warnings: a blend has no --scale, and takes --landmarks for two shapes only."""
    show = warnings.showwarning
    advice = "check the result" + (", or give --landmarks" if shapes == 2 else "")

    def reworded(message: Any, *details: Any, **named: Any) -> None:
        said = message.args[0] if isinstance(message, Warning) and message.args else message
        names_options = isinstance(said, Doubt) and said.kind in (DoubtKind.POOR_FIT, DoubtKind.RIVAL)
        show(said.advising(advice) if names_options else message, *details, **named)

    warnings.showwarning = reworded
    try:
        yield
    finally:
        warnings.showwarning = show


def facts(result: "Barycenter") -> dict[str, Any]:
    return {
        "weights": result.shares.tolist(),
        "value": result.value,
        "rounds": len(result.history),
        "converged": result.converged,
        "vertices": len(result),
        "triangles": 0 if result.faces is None else len(result.faces),
        "dimension": result.points.shape[1],
    }


def described(result: "Shape") -> str:
    faces = "" if result.faces is None else f", {len(result.faces):,} triangles"
    return f"{len(result):,} vertices in {result.points.shape[1]}D{faces}"


def saved(outputs: Sequence[object]) -> tuple[str, str]:
    return "saved", ", ".join(map(str, outputs)) or "nothing; add -o to keep the result"
