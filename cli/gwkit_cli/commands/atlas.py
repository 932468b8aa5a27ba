"""`gwkit atlas`."""

import time
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gwkit.errors import GwkitWarning, OptionError
from gwkit_cli import console, options

if TYPE_CHECKING:
    from gwkit import Atlas
    from gwkit.atlases.effects import Effect


def atlas(
    specimens: Annotated[list[Path], typer.Argument(help="A folder of meshes or clouds, or the files themselves.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where the results go.")],
    allow_mirror: Annotated[bool, typer.Option("--allow-mirror", help="Expect specimens of both sides.")] = False,
    template: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Gives the mean its mesh; by default the most typical specimen.")
    ] = None,
    landmarks: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Points to carry: on the template, or the specimen of that name."),
    ] = None,
    landmark_format: options.LandmarkFormat = "mrk.json",
    groups: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of groups or numbers, to test shape against.")
    ] = None,
    columns: options.Columns = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    threads: options.Threads = None,
    seed: options.Seed = 0,
) -> None:
    """Find the mean and the principal components of some specimens, and test their groups. Run it again to resume.

    \b
    Examples:
      gwkit atlas specimens/ -o results/
      gwkit atlas teeth/ -o results/ --allow-mirror --groups taxa.csv
      gwkit atlas skulls/ -o results/ --template skulls/a.ply --landmarks a.mrk.json
    """
    started = time.perf_counter()
    from gwkit.atlases.api import built, named
    from gwkit.atlases.running import discard
    from gwkit.atlases.study import tested
    from gwkit.io.folders import with_folders_listed
    from gwkit.io.groups import read_groups
    from gwkit.io.landmarks import as_landmarks, located
    from gwkit.io.names import distinct_stems
    from gwkit.io.shapes import load
    from gwkit_cli.atlas_files import AtlasFiles

    extension, others = options.landmark_extension(landmark_format), [each for each in (landmarks, groups) if each]
    paths, files = with_folders_listed(specimens, others), AtlasFiles(output, extension if landmarks else None)
    names, shapes = named(paths)[1], [*paths, *filter(None, [template])]
    given = dict(zip(shapes, options.with_columns(shapes, columns), strict=True))
    table = read_groups(groups, names) if groups else {}
    if landmarks:
        marked = template or _named_like(landmarks, paths)
        points = as_landmarks(landmarks, "landmarks", str(marked))
        located(points, load(given[marked]))  # refuses now what would be refused at the end
    outputs, stems = (
        files.checked(paths, names, [*others, template]),
        dict(zip(names, distinct_stems(names), strict=True)),
    )
    with console.progress_bar(), outputs.writing():
        items, first = [given[path] for path in paths], template and given[template]
        result = built(items, first, allow_mirror, seed, threads, files.checkpoint, scheduler, skip_unreadable=True)
        outputs.remove_stale(files.earlier(outputs))
        files.write(result, table, effects := tested(result, table, seed), stems)
        if landmarks:
            own = [
                name for name, path in zip(names, paths, strict=True) if name in result.names and path.samefile(marked)
            ]
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*(taken as missing|taken to be in RAS)", GwkitWarning)  # said above
                carried = result.landmarks(landmarks, own[0] if own else given[marked])
            files.write_landmarks(result, points.names, carried, stems)
    discard(files.checkpoint)
    seconds = time.perf_counter() - started
    tests = [(title, _verdict(each)) for title, each in effects.items()]
    console.write_table([*_summary(result), *tests, ("report", output / "report.html"), ("time", f"{seconds:.1f} s")])


def _named_like(landmarks: Path, specimens: list[Path]) -> Path:
    stem = Path(landmarks.name.casefold().removesuffix(".json")).stem
    found = [path for path in specimens if path.stem.casefold() == stem]
    if len(found) != 1:
        raise OptionError(f"{landmarks} is named after no one specimen; give --template, the shape that they lie on")
    return found[0]


def _verdict(effect: "Effect | str") -> str:
    if isinstance(effect, str):
        return f"not tested: {effect}"
    return f"{effect.test}: explains {effect.r_squared:.0%} of the variance, p = {effect.p_value:.2g}"


def _summary(result: "Atlas") -> list[tuple[str, str]]:
    counts = {
        "mirrored": result.mirrored.sum(),
        "doubtful": sum(map(bool, result.doubts)),
        "left out": (~result.included).sum(),
        "more skipped": len(result.skipped),
    }
    shares = (f"PC{at} {variance / result.variances.sum():.0%}" for at, variance in enumerate(result.variances[:4], 1))
    return [
        (
            "specimens",
            f"{len(result.names):,}" + "".join(f", {count} {what}" for what, count in counts.items() if count),
        ),
        ("mean", f"{len(result.mean):,} vertices, from {result.template}"),
        ("variance", ", ".join(shares) or "none"),
    ]
