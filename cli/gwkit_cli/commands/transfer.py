"""`gwkit transfer`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gwkit.errors import InputError, OptionError
from gwkit_cli import console, options

if TYPE_CHECKING:
    from gwkit.transfers.batch import Outcome


def transfer(
    source: Annotated[Path, typer.Argument(help="The shape that has the data, or a match's .npz file.")],
    outputs: Annotated[
        list[str],
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help=".obj, .glb, .ply, .txt, a landmark file or a folder. May be repeated.",
        ),
    ],
    targets: Annotated[list[Path] | None, typer.Argument(help="Shapes, or folders of them.")] = None,
    values: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Labels or numbers to carry: a row for each source vertex.")
    ] = None,
    landmarks: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Points on the source to carry: x y z, Slicer, .tps, .pts or .pp."),
    ] = None,
    landmark_format: options.LandmarkFormat = "mrk.json",
    scale: Annotated[
        float | None, typer.Option(metavar="FACTOR", help="From the source's lengths to every target's.")
    ] = None,
    columns: options.Columns = None,
    method: options.Method = "pgw",
    allow_mirror: options.AllowMirror = False,
    backend: options.Backend = "numba",
    threads: options.Threads = None,
    seed: options.Seed = 0,
) -> None:
    """Carry the source's colours and texture, per-vertex values or landmarks to other shapes.

    \b
    Examples:
      gwkit transfer textured.obj scan.ply -o scan.glb
      gwkit transfer match.npz --values labels.txt -o target_labels.txt
      gwkit transfer template.ply specimens/ --landmarks template.mrk.json -o landmarks.csv
    """
    from gwkit.io.folders import with_folders_listed
    from gwkit.io.landmarks import as_landmarks, located
    from gwkit.io.matches import load_match
    from gwkit.io.own_outputs import listed_if_among
    from gwkit.io.values import read_values
    from gwkit.matching.inputs import read_side
    from gwkit.matching.options import Options
    from gwkit.solvers.method import Method
    from gwkit.transfers.batch import Batch, SourceData
    from gwkit_cli.transfer_files import TransferFiles

    chosen, extension = Method.named(method, backend, "square", {}), options.landmark_extension(landmark_format)
    choices = Options(allow_mirror=allow_mirror, scale=scale, seed=seed)
    inputs = [path for path in (source, values, landmarks) if path]
    if targets:
        tables = [name for name in outputs if name.lower().endswith(".csv")]
        paths = with_folders_listed(targets, [*inputs[1:], *tables])
        first, *others = options.with_columns([source, *paths], columns)
        side = read_side(first, None, "source", choices)
        shape = side.shape
    elif scale is not None or columns:
        option = "--columns" if columns else "--scale"
        raise OptionError(f"{option} has no effect on a saved match; give it to `gwkit match`, or name the two shapes")
    else:
        saved = load_match(source)
        shape, paths = saved.source, [Path(saved.target.name)]
        others = paths
    points = as_landmarks(landmarks, "landmarks", shape.name) if landmarks else None
    carried, names = read_values(values, len(shape)) if values else {}, points.names if points else []
    data = SourceData(carried, located(points, shape) if points else None, names)
    files = TransferFiles(shape, values is not None, landmarks is not None, extension)
    files.plan(others, outputs, [*inputs, *paths])
    with listed_if_among(paths, files.all):
        with console.progress_bar():
            batch = Batch(side, data, chosen, choices).run(files.jobs) if targets else None
            found = [data.carried(saved, files.jobs[0])] if batch is None else list(batch)
        if shape.texture is not None and not shape.texture.images and files.jobs[0].shape_files:
            cause = "only its UVs are carried, as no image was found"
            console.say(f"warning: {shape.name}: {cause}; put that beside the file")
        order = {path: at for at, path in enumerate(others)}
        _report(sorted(found, key=lambda outcome: order[outcome.job.target]), names, files.tables)


def _report(outcomes: "list[Outcome]", names: list[str], tables: list[Path]) -> None:
    from gwkit.io.landmark_files import save_carried_landmarks

    done = [outcome for outcome in outcomes if not outcome.error]
    if not done and len(outcomes) == 1:
        raise InputError(outcomes[0].error)
    for outcome in outcomes:
        for doubt in outcome.doubts:
            console.say(f"warning: {outcome.job.target}: {doubt.partition(';')[0]}; check it with `gwkit match`")
        if outcome.error:
            cause = outcome.error.removeprefix(f"{outcome.job.target}: ")
            console.say(f"warning: skipped {outcome.job.target}: {cause}")
    if not done:
        raise InputError("none of the targets could be used; see the warnings above")
    carried = [(str(each.job.target), each.landmarks) for each in done if each.landmarks is not None]
    for path in tables:
        save_carried_landmarks(carried, names, path)
    written = [", ".join(map(str, (*each.job.files, *tables))) for each in done]
    console.write_table(
        (each.job.target, f"confidence {each.confidence:.2f}", f"in {files}")
        for each, files in zip(done, written, strict=True)
    )
