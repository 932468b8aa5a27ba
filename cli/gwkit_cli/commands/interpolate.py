"""`gwkit interpolate`."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gwkit.errors import OptionError
from gwkit_cli import blending, console, options, showing

if TYPE_CHECKING:
    from gwkit import Shape
    from gwkit.results import Barycenter


def interpolate(
    shapes: Annotated[list[Path], typer.Argument(help="Two shapes for a sequence, or four for a grid's corners.")],
    steps: Annotated[int, typer.Option(metavar="N", help="Frames, with both ends; for a grid, along each side.")] = 8,
    outputs: Annotated[
        list[str] | None,
        typer.Option("--output", "-o", metavar="PATH", help="A folder, a .png sheet or a .gif. May be repeated."),
    ] = None,
    extension: Annotated[str, typer.Option("--format", metavar="ply|obj", help="Of the frames in a folder.")] = "ply",
    view: Annotated[bool, typer.Option("--view", help="Play the frames in a window.")] = False,
    method: blending.Method = "pgw",
    lam: blending.Lam = None,
    mass: blending.Mass = None,
    samples: options.Samples = 1024,
    dimension: blending.Dimension = None,
    columns: options.Columns = None,
    landmarks: options.Landmarks = None,
    allow_mirror: options.AllowMirror = False,
    in_place: blending.InPlace = None,
    free: blending.Free = False,
    settings: options.Settings = None,
    backend: options.Backend = "numba",
    threads: options.Threads = None,
    seed: options.Seed = 0,
    json: options.Json = False,
) -> None:
    """Turn one shape into another, or fill a grid between four.

    \b
    Examples:
      gwkit interpolate a.ply b.ply --steps 8 -o frames/ -o walk.gif
      gwkit interpolate a.ply b.ply --view
      gwkit interpolate a.ply b.ply c.ply d.ply --steps 5 -o grid.png
    """
    started = time.perf_counter()
    from gwkit.viewer import frame_export

    outputs = outputs or []
    names = _frame_names(len(shapes), steps, extension)
    files, stale = frame_export.planned(outputs, names, [*shapes, *(landmarks or ())])
    folders = list(filter(frame_export.is_folder, outputs))
    if view:
        showing.warn_if_no_window("frames")
    given = dict(
        lam=blending.numbers(lam, "--lam"), mass=blending.numbers(mass, "--mass"), steps=steps, method=method,
        samples=samples, dimension=dimension, landmarks=landmarks, allow_mirror=allow_mirror, in_place=in_place,
        free=free, backend=backend, threads=threads, seed=seed,
    )  # fmt: skip
    with console.progress_bar(), blending.own_advice(len(shapes)):
        rows = _blended(
            blending.loaded(shapes, columns, dimension, bool(folders)), options.with_settings(given, settings)
        )
    with files.writing():
        files.remove_stale(stale)
        frame_export.save_all(rows, outputs, extension)
    _report(rows, outputs, time.perf_counter() - started, json)
    if view:
        showing.play(rows, folders)


def _frame_names(shapes: int, steps: int, extension: str) -> list[str]:
    from gwkit.io.frames import frame_names
    from gwkit.numerics.arrays import as_count

    if shapes not in (2, 4):
        raise OptionError(f"give two shapes, or four for a grid, not {shapes}; `gwkit barycenter` takes any number")
    if extension not in ("ply", "obj"):
        raise OptionError(f"--format {extension!r} is unknown; use ply or obj")
    return frame_names(1 if shapes == 2 else steps, as_count(steps, "steps", at_least=2), extension)


def _blended(shapes: list["Shape"], given: dict[str, Any]) -> list[list["Barycenter"]]:
    import gwkit
    from gwkit.barycenters.grid import grid

    return [gwkit.interpolate(shapes[0], shapes[1], **given)] if len(shapes) == 2 else grid(shapes, **given)


def _report(rows: list[list["Barycenter"]], outputs: list[str], seconds: float, json: bool) -> None:
    frames = [frame for row in rows for frame in row]
    if json:
        console.write_json({"frames": [blending.facts(frame) for frame in frames], "seconds": seconds})
        return
    count = f"{len(rows)} x {len(rows)}" if len(rows) > 1 else len(frames)
    last = "last frame", blending.described(frames[-1])
    console.write_table([("frames", count), last, blending.saved(outputs), ("time", f"{seconds:.1f} s")])
