"""`gwkit barycenter`."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gwkit_cli import blending, console, options

if TYPE_CHECKING:
    from gwkit.results import Barycenter


def barycenter(
    shapes: Annotated[list[Path], typer.Argument(help="Meshes or clouds, or folders. A first mesh lends its faces.")],
    weights: Annotated[
        str | None, typer.Option(metavar="W,W,...", help="One for each shape; equal by default.")
    ] = None,
    outputs: Annotated[
        list[Path] | None, typer.Option("--output", "-o", metavar="FILE", help=".ply, .obj or .png. May be repeated.")
    ] = None,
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
    """Find the weighted mean of several shapes.

    \b
    Examples:
      gwkit barycenter a.ply b.ply -o mean.ply -o mean.png
      gwkit barycenter specimens/ -o mean.ply
      gwkit barycenter a.ply b.ply c.ply --weights 1,2,1 -o mean.obj
    """
    started = time.perf_counter()
    import gwkit
    from gwkit.io.folders import with_folders_listed
    from gwkit.io.outputs import Outputs
    from gwkit.io.shapes import WRITERS, by_extension

    outputs, shapes = [*dict.fromkeys(outputs or ())], with_folders_listed(shapes, landmarks or ())
    for path in outputs:
        by_extension(dict.fromkeys([*WRITERS, ".png"]), path, "write")
    files = Outputs([*shapes, *(landmarks or ())], outputs, collection=shapes, job="barycenter").checked()
    given = dict(
        weights=blending.numbers(weights, "--weights"), lam=blending.numbers(lam, "--lam"),
        mass=blending.numbers(mass, "--mass"), method=method, samples=samples, dimension=dimension,
        landmarks=landmarks, allow_mirror=allow_mirror, in_place=in_place, backend=backend, threads=threads, seed=seed,
        free=free, shapes=blending.loaded(shapes, columns, dimension, as_files=not all(map(_is_picture, outputs))),
    )  # fmt: skip
    with console.progress_bar(), blending.own_advice(len(shapes)):
        result = gwkit.barycenter(**options.with_settings(given, settings))
    with files.writing():
        _save(result, outputs)
    seconds = time.perf_counter() - started
    if json:
        console.write_json(blending.facts(result) | {"seconds": seconds})
    else:
        console.write_table([*_summary(result, method), blending.saved(outputs), ("time", f"{seconds:.1f} s")])


def _is_picture(path: Path) -> bool:
    return path.suffix.lower() == ".png"


def _save(result: "Barycenter", outputs: list[Path]) -> None:
    import gwkit
    from gwkit.viewer.frame_export import save_picture

    for path in sorted(outputs, key=_is_picture):
        if _is_picture(path):
            save_picture([[result]], path)
        else:
            gwkit.save(result, path)


def _summary(result: "Barycenter", method: str) -> list[tuple[str, str]]:
    return [
        ("barycenter", blending.described(result)),
        ("weights", ", ".join(f"{share:.3g}" for share in result.shares)),
        ("value", f"{result.value:.4g} ({method}{'' if result.converged else ', not converged'})"),
    ]
