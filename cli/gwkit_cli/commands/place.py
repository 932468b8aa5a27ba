"""`gwkit place`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gwkit.errors import InputError, OptionError
from gwkit_cli import console, options

if TYPE_CHECKING:
    from gwkit.atlases.result import Placement

_NEIGHBOURS, _PRINTED_MODES = 3, 3


def place(
    atlas: Annotated[Path, typer.Argument(help="The atlas.npz that `gwkit atlas` wrote.")],
    specimens: Annotated[list[Path], typer.Argument(help="New specimens, or folders of them.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="A .csv with all their scores.")
    ] = None,
    completed: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH", help="The specimen with what it has lost predicted: a file, or for many a folder."
        ),
    ] = None,
    columns: options.Columns = None,
    threads: options.Threads = None,
    json: options.Json = False,
) -> None:
    """Give new specimens their scores and nearest neighbours in a saved atlas, which stays as it is.

    \b
    Examples:
      gwkit place results/atlas.npz new.ply -o new_scores.csv
      gwkit place results/atlas.npz broken.ply --completed whole.ply
    """
    from gwkit.atlases.storage import load_atlas
    from gwkit.io.folders import with_folders_listed
    from gwkit.io.names import distinct_names
    from gwkit.io.outputs import Outputs
    from gwkit.io.shapes import save_all
    from gwkit.io.values import save_table
    from gwkit.runtime.progress import report

    saved, paths = load_atlas(atlas), with_folders_listed(specimens)
    if output and output.suffix.lower() != ".csv":
        raise OptionError(f"{output} cannot hold scores; give a .csv file")
    names = distinct_names(paths)
    wholes, folders = _completed_files(completed, names)
    chosen, named = ([*wholes.values()], [output]) if folders else ([], [output, completed])
    files = Outputs([atlas, *paths], named, chosen, folders, paths, "place").checked()
    skipped = {}
    found = {}
    with console.progress_bar():
        for done, (name, given) in enumerate(zip(names, options.with_columns(paths, columns), strict=True)):
            report("Placing specimens", done, len(paths))
            try:
                found[name] = saved.place(given)
            except InputError as error:
                if len(paths) == 1:
                    raise
                skipped[name] = str(error)
                console.say(f"warning: skipped {error}")
    if not found:
        raise InputError("none of the specimens could be used; see the warnings above")
    if completed:
        with files.writing():
            save_all([each.completed for each in found.values()], [wholes[name] for name in found])
    modes = [f"PC{number}" for number in range(1, len(saved.variances) + 1)]
    if output:
        rows: list[list[Any]] = [
            [name, each.neighbours[0], float(each.distances[0]), each.size, int(each.mirrored),
             round(each.confidence, 3), *each.scores.tolist()]
            for name, each in found.items()
        ]  # fmt: skip
        titles = ["specimen", "nearest", "distance", "centroid_size", "mirrored", "confidence", *modes]
        with files.writing():
            save_table([titles, *rows], output)
    if json:
        console.write_json(
            {"specimens": [{"name": name, **_facts(each)} for name, each in found.items()], "skipped": skipped}
        )
        return
    console.write_table(
        (
            name,
            f"confidence {each.confidence:.2f}, {each.completed.fields['predicted'].mean():.0%} lost",
            ", ".join(f"{mode} {score:+.4f}" for mode, score in zip(modes[:_PRINTED_MODES], each.scores, strict=False)),
            "nearest " + ", ".join(map("{} ({:.4f})".format, each.neighbours[:_NEIGHBOURS], each.distances)),
        )
        for name, each in found.items()
    )


def _completed_files(given: Path | None, names: list[str]) -> tuple[dict[str, Path], list[Path]]:
    """Each specimen's, and any folder to make for them."""
    from gwkit.io.names import distinct_stems
    from gwkit.io.shapes import WRITERS, by_extension

    if given is None:
        return {}, []
    if given.is_dir() or not given.suffix:
        return {name: given / f"{stem}.ply" for name, stem in zip(names, distinct_stems(names), strict=True)}, [given]
    if len(names) > 1:
        raise OptionError(f"{given} can hold only one of the {len(names)} specimens; give --completed a folder")
    by_extension(WRITERS, given, "write")
    return {names[0]: given}, []


def _facts(placed: "Placement") -> dict[str, Any]:
    facts = {name: getattr(placed, name) for name in ("size", "mirrored", "confidence", "doubts", "neighbours")}
    return facts | {
        "scores": placed.scores.tolist(),
        "distances": [each if math.isfinite(each) else None for each in placed.distances.tolist()],
    }
