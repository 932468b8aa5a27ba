"""`gwkit align`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gwkit_cli import console, options

if TYPE_CHECKING:
    from gwkit import Alignment
    from gwkit_cli.align_files import AlignFiles


def align(
    scans: Annotated[list[Path], typer.Argument(help="Two or more scans in one unit, or a folder of them.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="All scans merged; each moved one and its matrix go beside it."
        ),
    ] = None,
    init: Annotated[
        list[str] | None,
        typer.Option(
            metavar="placed|FILE",
            help="Refine from where the scans lie, and do not search. Or a matrix for each scan after the first.",
        ),
    ] = None,
    stable: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUES|FILE",
            help="Align only on these values of a field. Or a mask for each scan, with `all` for one that has none.",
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
    Examples:
      gwkit align front.ply side.ply back.ply -o merged.ply
      gwkit align summer.las winter.las --init placed --stable classification=6 -o both.las
    """
    import gwkit
    from gwkit.io.folders import with_folders_listed
    from gwkit_cli.align_files import AlignFiles

    others = options.files_among(*(init or ()), *(stable or ()))
    scans = with_folders_listed(scans, others)
    files = AlignFiles.checked(scans, output, others) if output else None
    with console.progress_bar():
        result = gwkit.align(
            options.with_columns(scans, columns), method, backend=backend, seed=seed, threads=threads,
            init=init or None, stable=stable[0] if stable and len(stable) == 1 else stable or None,
        )  # fmt: skip
    if files:
        files.write(result)
    if json:
        console.write_json({"scans": list(map(str, scans)), **_facts(result)})
    else:
        console.write_table(_rows(result, files))


def _facts(result: "Alignment") -> dict[str, Any]:
    return {
        "transforms": [None if transform is None else transform.tolist() for transform in result.transforms],
        "pairs": result.pairs,
        "links": [link._asdict() for link in result.links],
        "doubtful": result.doubtful,
    }


def _rows(result: "Alignment", files: "AlignFiles | None") -> list[tuple[str, str]]:
    rows = []
    for number, (scan, transform) in enumerate(zip(result.scans, result.transforms, strict=True)):
        if transform is None:
            rows.append((scan.name, "not placed"))
            continue
        placed = "placed, but doubtful" if number in result.doubtful else "placed"
        rows.append(
            (scan.name, f"{placed}; in {files.moved[number]} and {files.matrices[number]}" if files else placed)
        )
        for first, second, overlap, residual, weak in result.links:
            if second == number:
                figures = f"overlap {overlap:.0%}, residual {residual:.3g}" + ", weak" * weak
                rows.append(("", f"on {result.scans[first].name}: {figures}"))
        if not files:
            rows += [("", "  ".join(f"{entry:>16.10g}" for entry in row)) for row in transform]
    return [*rows, (str(files.merged), f"all merged, {len(result.merged):,} points")] if files else rows
