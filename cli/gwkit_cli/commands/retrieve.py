"""`gwkit retrieve`."""

from pathlib import Path
from typing import Annotated

import typer

from gwkit_cli import collecting, console, options


def retrieve(
    query: Annotated[Path, typer.Argument(help="The shape to look for.")],
    folder: collecting.Folder,
    k: Annotated[int, typer.Option("-k", metavar="N", help="How many shapes to list.")] = 5,
    outputs: Annotated[
        list[Path] | None,
        typer.Option("--output", "-o", metavar="FILE", help="A .png of the query and its neighbours."),
    ] = None,
    normalize: collecting.Normalize = False,
    partial: Annotated[
        bool, typer.Option("--partial", help="The query is a part: rank by how well it fits inside each shape.")
    ] = False,
    cache: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep the prepared shapes here instead of in the folder.")
    ] = None,
    no_cache: Annotated[bool, typer.Option("--no-cache", help="Neither read nor write a cache.")] = False,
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
    """List the shapes of a folder that are nearest to a query.

    \b
    Examples:
      gwkit retrieve query.ply shapes/ --normalize -k 5 -o nearest.png
      gwkit retrieve fragment.ply shapes/ --partial
      gwkit retrieve query.ply shapes/ --cache shapes.cache --json
    """
    import gwkit
    from gwkit.io.folders import files_in
    from gwkit.io.outputs import Outputs
    from gwkit.io.shapes import by_extension

    for path in outputs or ():
        by_extension({".png": None}, path, "write")
    Outputs([query, *files_in(folder)], [*dict.fromkeys(outputs or ()), None if no_cache else cache]).checked()
    parameters = collecting.parameters(method, backend, settings, lam=lam, mass=mass, eps=eps, rho=rho)
    asked, items = options.with_columns([query, folder], columns)
    with console.progress_bar():
        found = gwkit.retrieve(
            asked, items, k, method, init=init, loss=loss, backend=backend, samples=samples, metric=metric,
            weighting=weighting, seed=seed, threads=threads, cache=False if no_cache else cache or True,
            normalize=normalize, partial=partial, **parameters,
        )  # fmt: skip
    ranked = list(zip(found.names, found.distances.tolist(), strict=True))
    if json:
        nearest = [{"name": name, "distance": distance} for name, distance in ranked]
        console.write_json(dict(nearest=nearest, compared=found.compared, pruned=found.pruned, skipped=found.skipped))
    else:
        console.write_table((rank, f"{distance:.4f}", name) for rank, (name, distance) in enumerate(ranked, 1))
    for path in outputs or ():
        from gwkit.io.folders import file_in
        from gwkit.viewer.neighbours import save_neighbours

        save_neighbours(asked, [file_in(items, name) for name in found.names], found.distances, path)
