"""`gwkit track`."""

import re
import time
from pathlib import Path
from typing import Annotated

import typer

from gwkit.errors import OptionError
from gwkit_cli import console, options


def track(
    frames: Annotated[list[Path], typer.Argument(help="A folder of frames, or the frames. Numbers give their order.")],
    outputs: Annotated[
        list[str] | None,
        typer.Option(
            "--output", "-o", metavar="PATH", help="A folder of meshes, an animated .glb or a .gif. May be repeated."
        ),
    ] = None,
    template: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The shape to carry. By default it is the first frame.")
    ] = None,
    cyclic: Annotated[bool, typer.Option("--cyclic", help="The first frame follows the last.")] = False,
    extension: Annotated[
        str, typer.Option("--format", metavar="NAME", help="Of the meshes in a folder: ply, vtp, obj or glb.")
    ] = "ply",
    fps: Annotated[float, typer.Option(metavar="NUMBER", help="Frames in a second of a .glb or a .gif.")] = 12,
    up: options.Up = None,
    columns: options.Columns = None,
    method: options.Method = "pgw",
    backend: options.Backend = "numba",
    threads: options.Threads = None,
    seed: options.Seed = 0,
    json: options.Json = False,
) -> None:
    """Carry one template through a sequence whose frames were meshed or scanned separately.

    \b
    Examples:
      gwkit track capture/ -o tracked/ -o capture.glb
      gwkit track beat/ --template model.ply --cyclic -o beat.gif
    """
    started = time.perf_counter()
    import gwkit
    from gwkit.numerics.arrays import as_number
    from gwkit.viewer.upright import check_up
    from gwkit_cli.track_files import TrackFiles

    check_up(up)
    if (extension := extension.lower().lstrip(".")) not in ("ply", "vtp", "obj", "glb"):
        raise OptionError(f"--format {extension!r} is unknown; use ply, vtp, obj or glb")
    fps, paths, outputs = (
        as_number(fps, "--fps", at_least=0.01, at_most=1000),
        _in_order(frames, template),
        outputs or [],
    )
    files = TrackFiles.checked(paths, template, outputs, extension)
    given = options.with_columns([*paths, *filter(None, [template])], columns)
    with console.progress_bar():
        result = gwkit.track(
            given[: len(paths)], template and given[-1], cyclic=cyclic,
            method=method, backend=backend, seed=seed, threads=threads,
        )  # fmt: skip
        files.write(result, fps, up)
    confidence, seconds = result.confidence.tolist(), time.perf_counter() - started
    if json:
        console.write_json({"frames": result.names, "confidence": confidence, "files": outputs, "seconds": seconds})
    else:
        rows = [(name, f"confidence {each:.2f}") for name, each in zip(result.names, confidence, strict=True)]
        console.write_table([*rows, *(("wrote", name) for name in outputs), ("time", f"{seconds:.1f} s")])


def _in_order(frames: list[Path], template: Path | None) -> list[Path]:
    """A shell lists numbered files by their letters. Others were named one by one, in the order that is meant."""
    from gwkit.io.folders import with_folders_listed
    from gwkit.io.frames import natural_key

    paths = with_folders_listed(frames)
    patterns = [re.sub("[0-9]+", "", str(path)) for path in paths]
    if len(frames) > 1 and len(set(patterns)) > 1:
        return paths
    # A template in the frames' folder is one of them only if it is named as they are.
    strays = [path for path, pattern in zip(paths, patterns, strict=True) if patterns.count(pattern) == 1]
    apart = [path for path in strays if template and path.resolve() == template.resolve()]
    return sorted((path for path in paths if path not in apart), key=natural_key)
