"""`gwkit align`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gwkit_cli import console, options
from gwkit_cli.stems import unique_stems

if TYPE_CHECKING:
    from gwkit import Alignment


def align(
    scans: Annotated[list[Path], typer.Argument(help="Two or more scans in one unit, or a folder of them.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="All scans merged; each moved one and its matrix go beside it."
        ),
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
    from gwkit.io.own_outputs import listed_if_among
    from gwkit.io.shapes import WRITERS, by_extension

    scans = with_folders_listed(scans, filter(None, [output]))
    files = [output.with_name(f"{output.stem}.{stem}{output.suffix}") for stem in unique_stems(scans)] if output else []
    outputs = [output, *files, *map(_matrix_of, files)] if output else []
    if output:
        by_extension(WRITERS, output, "write")
    for path in outputs:
        check_writable(path, scans)
    with console.progress_bar():
        result = gwkit.align(options.with_columns(scans, columns), method, backend=backend, seed=seed, threads=threads)
    if output:
        with listed_if_among(scans, outputs):
            _save(result, files, output)
    if json:
        console.write_json({"scans": list(map(str, scans)), **_facts(result)})
    else:
        console.write_table(_rows(result, files, output))


def _matrix_of(moved: Path) -> Path:
    return moved.with_suffix(".txt")


def _save(result: "Alignment", files: list[Path], output: Path) -> None:
    import gwkit
    from gwkit.io.transforms import save_transform

    placed = [(at, transform) for at, transform in enumerate(result.transforms) if transform is not None]
    for at, transform in placed:  # first, as they hold the result even if no shape can be written
        save_transform(transform, _matrix_of(files[at]))
    for at, _ in placed:
        gwkit.save(result.moved(at), files[at])
    gwkit.save(result.merged, output)


def _facts(result: "Alignment") -> dict[str, Any]:
    return {
        "transforms": [None if transform is None else transform.tolist() for transform in result.transforms],
        "pairs": result.pairs,
        "links": [link._asdict() for link in result.links],
        "doubtful": result.doubtful,
    }


def _rows(result: "Alignment", files: list[Path], output: Path | None) -> list[tuple[str, str]]:
    rows = []
    for number, (scan, transform) in enumerate(zip(result.scans, result.transforms, strict=True)):
        if transform is None:
            rows.append((scan.name, "not placed"))
            continue
        placed = "placed, but doubtful" if number in result.doubtful else "placed"
        rows.append((scan.name, f"{placed}; in {files[number]} and {_matrix_of(files[number])}" if files else placed))
        for first, second, overlap, residual, weak in result.links:
            if second == number:
                figures = f"overlap {overlap:.0%}, residual {residual:.3g}" + ", weak" * weak
                rows.append(("", f"on {result.scans[first].name}: {figures}"))
        if not files:
            rows += [("", "  ".join(f"{entry:>16.10g}" for entry in row)) for row in transform]
    return [*rows, (str(output), f"all merged, {len(result.merged):,} points")] if output else rows
