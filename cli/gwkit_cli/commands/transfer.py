"""`gwkit transfer`."""

import os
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
        Path | None,
        typer.Option(metavar="FILE", help="Labels or numbers to carry: a table, or names of the source's fields."),
    ] = None,
    labels: Annotated[
        bool | None,
        typer.Option(
            "--labels/--blend", show_default=False, help="Copy the values as labels, or blend them as numbers."
        ),
    ] = None,
    landmarks: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Points on the source to carry: x y z, Slicer, .tps, .pts or .pp."),
    ] = None,
    landmark_format: options.LandmarkFormat = "mrk.json",
    scale: Annotated[
        float | None, typer.Option(metavar="FACTOR", help="From the source's lengths to every target's.")
    ] = None,
    init: options.Init = None,
    columns: options.Columns = None,
    only: options.Only = None,
    method: options.Method = "pgw",
    allow_mirror: options.AllowMirror = False,
    backend: options.Backend = "numba",
    threads: options.Threads = None,
    seed: options.Seed = 0,
    json: options.Json = False,
) -> None:
    """Carry the source's colours and texture, per-vertex values or landmarks to other shapes.

    \b
    Examples:
      gwkit transfer textured.obj scan.ply -o scan.glb
      gwkit transfer match.npz --values labels.txt -o target_labels.txt
      gwkit transfer template.ply specimens/ --landmarks template.mrk.json -o landmarks.csv
    """
    from gwkit.io.folders import with_folders_listed
    from gwkit.io.landmark_files import save_carried_landmarks
    from gwkit.io.landmarks import as_landmarks, located
    from gwkit.io.matches import load_match
    from gwkit.io.values import values_of
    from gwkit.matching.inputs import read_side
    from gwkit.matching.options import Options
    from gwkit.matching.prior import read_init
    from gwkit.solvers.method import Method
    from gwkit.transfers.batch import SourceData, TransferBatch
    from gwkit_cli.transfer_files import TransferFiles

    chosen, extension = Method.named(method, backend, "square", {}), options.landmark_extension(landmark_format)
    choices = Options(allow_mirror=allow_mirror, scale=scale, seed=seed)
    inputs, start = [path for path in (source, values, landmarks, *options.files_among(init)) if path], read_init(init)
    if targets:
        paths = with_folders_listed(targets, inputs[1:])
        first, *others = options.with_meshes(options.with_columns([source, *paths], columns), only)
        side = read_side(first, None, "source", choices)
        shape = side.shape
    elif scale is not None or columns or only or init:
        option = "--columns" if columns else "--only" if only else "--init" if init else "--scale"
        raise OptionError(f"{option} has no effect on a saved match; give it to `gwkit match`, or name the two shapes")
    else:
        saved = load_match(source)
        shape, others = saved.source, [Path(saved.target.name)]
        paths = [path for path in others if path.is_file()]  # most likely the file that was matched
        inputs.append(Path(shape.name))
    if labels is not None and not values:
        raise OptionError("--labels and --blend say how to carry --values; give those, or leave the option out")
    points = as_landmarks(landmarks, "landmarks", shape.name) if landmarks else None
    carried, names = values_of(values, shape, labels) if values else {}, points.names if points else []
    data = SourceData(carried, located(points, shape) if points else None, names)
    files = TransferFiles(shape, values is not None, landmarks is not None, extension)
    planned = files.plan(others, outputs, inputs, paths)
    with planned.writing():
        with console.progress_bar():
            batch = TransferBatch(side, data, chosen, choices, planned.marking, start) if targets else None
            found = [data.carried(saved, files.jobs[0])] if batch is None else list(batch.run(files.jobs))
        if shape.texture is not None and not shape.texture.images and files.jobs[0].shape_files:
            cause = "only its UVs are carried, as no image was found"
            console.say(f"warning: {shape.name}: {cause}; put that beside the file")
        order = {os.fspath(path): at for at, path in enumerate(others)}
        found.sort(key=lambda outcome: order[os.fspath(outcome.job.target)])
        if len(found) > 1:
            planned.remove_stale(path for each in found if each.error for path in each.job.files)
        _warn(found)
        done = [(each, stem) for each, stem in zip(found, files.stems, strict=True) if not each.error]
        marks = [(str(each.job.target), each.landmarks) for each, _ in done if each.landmarks is not None]
        for path in files.tables:
            save_carried_landmarks(marks, [stem for _, stem in done], names, path)
    _report(found, files.tables, json)


def _warn(outcomes: "list[Outcome]") -> None:
    if outcomes[0].error and len(outcomes) == 1:
        raise InputError(outcomes[0].error)
    for outcome in outcomes:
        for doubt in outcome.doubts:
            console.say(f"warning: {outcome.job.target}: {doubt.advising('check it with `gwkit match`')}")
        if outcome.error:
            cause = outcome.error.removeprefix(f"{outcome.job.target}: ")
            console.say(f"warning: skipped {outcome.job.target}: {cause}")
    for loss, path in {loss: path for each in reversed(outcomes) for path, loss in each.losses}.items():
        console.say(f"warning: {path}: {loss}")
    if all(outcome.error for outcome in outcomes):
        raise InputError("none of the targets could be used; see the warnings above")


def _report(outcomes: "list[Outcome]", tables: list[Path], json: bool) -> None:
    done = [(each, [*map(str, (*each.job.files, *tables))]) for each in outcomes if not each.error]
    if json:
        facts = [
            {"name": str(each.job.target), "confidence": each.confidence, "doubts": each.doubts, "files": files}
            for each, files in done
        ]
        console.write_json(
            {"targets": facts, "skipped": {str(each.job.target): each.error for each in outcomes if each.error}}
        )
    else:
        console.write_table(
            (each.job.target, f"confidence {each.confidence:.2f}", f"in {', '.join(files)}") for each, files in done
        )
