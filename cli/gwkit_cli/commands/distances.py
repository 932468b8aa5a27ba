"""`gwkit distances`."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gwkit_cli import collecting, console, options

if TYPE_CHECKING:
    from gwkit.collection.api import DistanceTable


def distances(
    folder: collecting.Folder,
    outputs: Annotated[
        list[Path] | None,
        typer.Option("--output", "-o", metavar="FILE", help=".npz, .csv or a .png heat map. May be repeated."),
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    normalize: collecting.Normalize = False,
    method: options.Method = "pgw",
    metric: options.Metric = "auto",
    columns: options.Columns = None,
    weighting: collecting.Weighting = "auto",
    samples: collecting.Samples = 128,
    init: collecting.Init = "auto",
    loss: options.Loss = "square",
    lam: collecting.Lam = None,
    mass: collecting.Mass = None,
    eps: options.Eps = None,
    rho: options.Rho = None,
    settings: options.Settings = None,
    backend: options.Backend = "numba",
    threads: options.Threads = None,
    seed: options.Seed = 0,
    json: options.Json = False,
) -> None:
    """Find the distance between every two shapes of a folder. Run it again to resume.

    \b
    Examples:
      gwkit distances shapes/ --normalize -o d.npz -o d.png
      gwkit distances shapes/ -o d.csv --scheduler tcp://127.0.0.1:8786
    """
    started = time.perf_counter()
    from gwkit.collection.api import tabulate
    from gwkit.collection.checkpoint import discard

    outputs = sorted(outputs or [], key=lambda path: path.suffix.lower() == ".png")  # data first
    writers, (items,) = _writers(outputs, folder), options.with_columns([folder], columns)
    checkpoint = outputs[0].with_name(f"{outputs[0].name}.checkpoint") if outputs else None
    parameters = collecting.parameters(
        method, backend, settings, scheduler is not None, lam=lam, mass=mass, eps=eps, rho=rho
    )
    with console.progress_bar():
        table = tabulate(
            items, method, init=init, loss=loss, backend=backend, samples=samples, metric=metric, seed=seed,
            weighting=weighting, normalize=normalize, threads=threads, checkpoint=checkpoint, client=scheduler,
            parameters=parameters,
        )  # fmt: skip
    for path, write in zip(outputs, writers, strict=True):
        write(table.distances, table.library.names, path)
    discard(checkpoint)
    seconds = time.perf_counter() - started
    if json:
        console.write_json(_facts(table) | {"seconds": seconds})
    elif outputs:
        console.write_table([*_summary(table), ("saved", ", ".join(map(str, outputs))), ("time", f"{seconds:.1f} s")])
    else:
        rows = zip(table.library.names, table.distances, strict=True)
        console.write_table((name, *(f"{value:.4f}" for value in row)) for name, row in rows)


def _writers(outputs: list[Path], folder: Path) -> list[Callable[..., None]]:
    from gwkit.io.folders import files_in
    from gwkit.io.matrices import save_csv, save_npz
    from gwkit.io.outputs import Outputs
    from gwkit.io.shapes import by_extension
    from gwkit.viewer.heat_map import save_heat_map

    Outputs(files_in(folder), [*dict.fromkeys(outputs)]).checked()
    known: dict[str, Callable[..., None]] = {".npz": save_npz, ".csv": save_csv, ".png": save_heat_map}
    return [by_extension(known, path, "write") for path in outputs]


def _facts(table: "DistanceTable") -> dict[str, Any]:
    library = table.library
    return {
        "names": library.names,
        "distances": table.distances.tolist(),
        "units": library.units,
        "skipped": library.skipped,
        "resumed": table.resumed,
    }


def _summary(table: "DistanceTable") -> list[tuple[str, str]]:
    count, skipped, units = len(table.distances), len(table.library.skipped), table.library.units
    return [
        ("shapes", f"{count:,}" + (f", and {skipped:,} skipped" if skipped else "")),
        ("pairs", f"{count * (count - 1) // 2:,}" + (f", {table.resumed:,} of them resumed" if table.resumed else "")),
        ("units", f"{units['metric']} length {units['length']:.4g}, mass {units['mass']:.4g} by {units['weighting']}"),
    ]
