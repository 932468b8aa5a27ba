"""`gwkit evaluate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gwkit_cli import console, options

if TYPE_CHECKING:
    from gwkit.matching.evaluation import Evaluation

_FACTS = "metric mean_error median_error coverage rejected_share pairs matched partnerless rejected"


def evaluate(
    result: Annotated[Path, typer.Argument(help="A match: .npz, or .csv or .txt with --source and --target.")],
    truth: Annotated[
        list[Path],
        typer.Option(metavar="FILE", help="The true pairs; or twice, the source's .vts file and then the target's."),
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="The error curve: .png, .svg or .pdf.")
    ] = None,
    source: Annotated[Path | None, typer.Option(metavar="FILE", help="The source of a .csv or .txt result.")] = None,
    target: Annotated[Path | None, typer.Option(metavar="FILE", help="The target of a .csv or .txt result.")] = None,
    columns: options.Columns = None,
    threads: options.Threads = None,
    json: options.Json = False,
) -> None:
    """Measure a match against the true pairs.

    \b
    Examples:
      gwkit evaluate match.npz --truth pairs.txt -o curve.png
      gwkit evaluate match.npz --truth a.vts --truth b.vts --json
      gwkit evaluate partners.csv --source a.ply --target b.ply --truth pairs.txt
    """
    import gwkit
    from gwkit.io.outputs import Outputs
    from gwkit.io.shapes import by_extension
    from gwkit.viewer import curve

    if output:
        by_extension(curve.FORMATS, output, "write")
        Outputs([result, source, target, *truth], [output]).checked()
    given = {side: path for side, path in (("source", source), ("target", target)) if path}
    shapes = dict(zip(given, options.with_columns([*given.values()], columns), strict=True))
    with console.progress_bar():
        evaluation = gwkit.evaluate(result, truth, **shapes)
    if output:
        curve.save_curve(evaluation, output, result.name)
    if json:
        facts = {name: getattr(evaluation, name) for name in _FACTS.split()}
        console.write_json(facts | {"measured": len(evaluation.errors)})
    else:
        console.write_table(_summary(evaluation))


def _summary(found: "Evaluation") -> list[tuple[str, str]]:
    rows = []
    if found.matched:
        sample = f"a random {len(found.errors):,} of " if len(found.errors) < found.matched else ""
        rows += [
            ("mean error", f"{found.mean_error:.2f} ({found.unit})"),
            ("median error", f"{found.median_error:.2f}"),
            ("measured on", f"{sample}the {found.matched:,} true pairs that got a partner"),
        ]
    if found.pairs:
        rows.append(("coverage", f"{found.coverage:.1%} of {found.pairs:,} true pairs"))
    if found.partnerless:
        rows.append(("rejected", f"{found.rejected_share:.1%} of {found.partnerless:,} vertices that have no partner"))
    return rows
