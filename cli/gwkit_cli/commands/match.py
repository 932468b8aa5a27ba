"""`gwkit match`."""

import time
from pathlib import Path
from typing import Annotated

import typer

from gwkit_cli import console, options


def match(
    source: Annotated[Path, typer.Argument(help="The shape whose vertices get partners.")],
    target: Annotated[Path, typer.Argument(help="The shape the partners lie on.")],
    outputs: Annotated[
        list[Path] | None,
        typer.Option("--output", "-o", metavar="FILE", help=".npz, .csv or .txt. May be repeated."),
    ] = None,
    method: options.Method = "pgw",
    metric: options.Metric = "auto",
    samples: Annotated[int | None, typer.Option(metavar="N", help="Points on each shape that are solved for.")] = None,
    backend: options.Backend = "numba",
    settings: options.Settings = None,
    seed: options.Seed = 0,
    json: options.Json = False,
) -> None:
    """Find each source vertex's partner on the target.

    \b
    Examples:
      gwkit match a.ply b.ply -o match.npz
      gwkit match a.ply b.ply --method gw -o partners.csv --json
    """
    started = time.perf_counter()
    import gwkit
    from gwkit.io import matches
    from gwkit.io.atomic import check_writable
    from gwkit.io.shapes import by_extension

    for path in outputs or ():
        by_extension(matches.WRITERS, path, "write")
        check_writable(path, (source, target))
    given = {
        "source": source,
        "target": target,
        "method": method,
        "metric": metric,
        "samples": samples,
        "backend": backend,
        "seed": seed,
    }
    with console.progress_bar():
        result = gwkit.match(**options.with_settings(given, settings))
    for path in outputs or ():
        gwkit.save_match(result, path)
    seconds = time.perf_counter() - started
    if json:
        console.write_json({"value": result.value, "matched_share": result.matched_share, "seconds": seconds})
    else:
        console.write_table(
            [
                ("value", f"{result.value:.4g}"),
                ("matched", f"{result.matched_share:.1%}"),
                ("time", f"{seconds:.1f} s"),
            ]
        )
