"""`gwkit compare`."""

from pathlib import Path
from typing import Annotated

import typer

from gwkit_cli import console, options

_BEYOND_TOLERANCE = 3
_MOST_REGIONS = 5


def compare(
    scan: Annotated[Path, typer.Argument(help="The shape whose points are measured.")],
    reference: Annotated[Path, typer.Argument(help="The model, or the earlier survey.")],
    outputs: Annotated[
        list[Path] | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="The moved scan with its deviation (.ply, .las, .csv, ...) or a view (.png, .html). May be repeated.",
        ),
    ] = None,
    tolerance: Annotated[
        float | None, typer.Option(metavar="LENGTH", help="Exit with 3 if a region is further off than this.")
    ] = None,
    no_align: Annotated[bool, typer.Option("--no-align", help="Leave the files where they are.")] = False,
    init: options.Init = None,
    stable: Annotated[
        str | None,
        typer.Option(metavar="NAME=VALUES|FILE", help="Align only on these values of a field, or on the scan's mask."),
    ] = None,
    landmarks: options.Landmarks = None,
    scale: Annotated[
        float | None, typer.Option(metavar="FACTOR", help="The scan's lengths times this are the reference's.")
    ] = None,
    transform: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the matrix that moves the scan.")
    ] = None,
    up: options.Up = None,
    columns: options.Columns = None,
    only: options.Only = None,
    method: options.Method = "pgw",
    backend: options.Backend = "numba",
    threads: options.Threads = None,
    seed: options.Seed = 0,
    json: options.Json = False,
) -> None:
    """Align a scan on what has not changed, and measure each point's signed distance from a reference.

    \b
    Examples:
      gwkit compare scan.ply model.stl --tolerance 0.2 -o deviation.ply -o report.html
      gwkit compare winter.las summer.las --stable classification=6 -o snow.las -o snow.png
    """
    import gwkit
    from gwkit.io.outputs import Outputs
    from gwkit.io.transforms import save_transform
    from gwkit.viewer import deviation, upright

    upright.check_up(up)
    outputs = [*dict.fromkeys(outputs or ())]
    for path in outputs:
        deviation.check_format(path)
    inputs = [scan, reference, *(landmarks or ()), *options.files_among(init, stable)]
    planned = Outputs(inputs, [*outputs, transform]).checked()
    first, second = options.with_meshes(options.with_columns([scan, reference], columns), only)
    with console.progress_bar():
        result = gwkit.compare(
            first, second, tolerance, align=not no_align, init=init, stable=stable, landmarks=landmarks or None,
            scale=scale, method=method, backend=backend, seed=seed, threads=threads,
        )  # fmt: skip
    with planned.writing():
        if transform:
            save_transform(result.transform, transform)
        deviation.save_all(result, outputs, up)
    written = [str(path) for path in (*outputs, transform) if path]
    if json:
        facts = {"regions": [each._asdict() for each in result.regions], "transform": result.transform.tolist()}
        console.write_json({**result.statistics, **facts, "doubts": result.doubts, "files": written})
    else:
        regions = [("", deviation.described(each)) for each in result.regions[:_MOST_REGIONS]]
        console.write_table([*deviation.figures(result), *regions, *(("wrote", name) for name in written)])
    if result.regions:
        raise typer.Exit(_BEYOND_TOLERANCE)
