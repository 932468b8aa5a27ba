"""`gwkit align`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gwkit_cli import console, options
from gwkit_cli.stems import unique_stems

if TYPE_CHECKING:
    from gwkit import Alignment


def align(
    scans: Annotated[list[Path], typer.Argument(help="Two or more scans in one unit, or a folder of them.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="The merged cloud; each matrix goes beside it."),
    ] = None,
    columns: options.Columns = None,
    method: options.Method = "pgw",
    backend: options.Backend = "numba",
    threads: options.Threads = None,
    seed: options.Seed = 0,
    json: options.Json = False,
) -> None:
    """Move several scans into the first one's frame, and merge them. Their order does not matter otherwise.

    \b
    Example:
      gwkit align front.ply side.ply back.ply -o merged.ply
    """
    import gwkit
    from gwkit.io.atomic import check_writable
    from gwkit.io.folders import with_folders_listed
    from gwkit.io.shapes import WRITERS, by_extension
    from gwkit.io.transforms import save_transform

    scans = with_folders_listed(scans, filter(None, [output]))
    files = [output.parent / f"{output.stem}.{stem}.txt" for stem in unique_stems(scans)] if output else []
    if output:
        by_extension(WRITERS, output, "write")
        for path in output, *files:
            check_writable(path, scans)
    with console.progress_bar():
        result = gwkit.align(options.with_columns(scans, columns), method, backend=backend, seed=seed, threads=threads)
    if output:
        for path, transform in zip(files, result.transforms, strict=True):
            if transform is not None:
                save_transform(transform, path)
        gwkit.save(result.merged, output)
    if json:
        transforms = [None if transform is None else transform.tolist() for transform in result.transforms]
        console.write_json({"scans": list(map(str, scans)), "transforms": transforms, "pairs": result.pairs})
    else:
        console.write_table(_rows(result, files, output))


def _rows(result: "Alignment", files: list[Path], output: Path | None) -> list[tuple[str, str]]:
    rows = []
    for number, (scan, transform) in enumerate(zip(result.scans, result.transforms, strict=True)):
        if transform is None:
            rows.append((scan.name, "not placed"))
            continue
        placed = f"placed by {sum(number in pair for pair in result.pairs)} of the others"
        rows.append((scan.name, f"{placed}; its matrix is in {files[number]}" if files else placed))
        if not files:
            rows += [("", "  ".join(f"{entry:>16.10g}" for entry in row)) for row in transform]
    return [*rows, (str(output), f"the merged cloud of {len(result.merged):,} points")] if output else rows
