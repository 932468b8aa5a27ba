"""`gwkit match`."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gwkit_cli import console, options, showing
from gwkit_cli.match_files import MatchFiles

if TYPE_CHECKING:
    from gwkit import Match


def match(
    source: Annotated[Path, typer.Argument(help="The shape whose vertices get partners.")],
    target: Annotated[Path, typer.Argument(help="The shape the partners lie on.")],
    outputs: Annotated[
        list[Path] | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Data (.npz, .csv, .txt) or a view (.png, .html, .ply). May be repeated.",
        ),
    ] = None,
    wrapped: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the source, moved or bent onto the target.")
    ] = None,
    transform: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a rigid match's matrix as text.")
    ] = None,
    view: Annotated[bool, typer.Option("--view", help="Open the match in a window.")] = False,
    up: options.Up = None,
    method: options.Method = "pgw",
    metric: options.Metric = "auto",
    columns: options.Columns = None,
    only: options.Only = None,
    init: options.Init = None,
    landmarks: options.Landmarks = None,
    source_weights: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A mass for each source vertex; 0 leaves it out.")
    ] = None,
    target_weights: Annotated[Path | None, typer.Option(metavar="FILE", help="The same for the target.")] = None,
    features: Annotated[
        tuple[Path, Path] | None,
        typer.Option(
            metavar="A B", help="What partners should have alike: for each shape a table, or names of its fields."
        ),
    ] = None,
    feature_weight: Annotated[
        float, typer.Option(metavar="NUMBER", help="How much features must agree; at 1 about as much as shape.")
    ] = 1,
    color_weight: Annotated[float, typer.Option(metavar="NUMBER", help="The same for the vertices' colours.")] = 0,
    rigid: Annotated[
        bool | None,
        typer.Option("--rigid/--no-rigid", show_default=False, help="Insist on a rigid transform, or on bending."),
    ] = None,
    allow_mirror: options.AllowMirror = False,
    refine: Annotated[
        bool, typer.Option(show_default=False, help="Polish the match at full resolution; the default.")
    ] = True,
    lam: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Leave a point unmatched if it is off by more than this share of the size."),
    ] = None,
    mass: Annotated[float | None, typer.Option(metavar="SHARE", help="Match this share of the smaller shape.")] = None,
    scale: Annotated[
        float | None, typer.Option(metavar="FACTOR", help="Source lengths times this are target lengths.")
    ] = None,
    samples: options.Samples = None,
    loss: options.Loss = "square",
    power: options.Power = 1,
    eps: options.Eps = None,
    rho: options.Rho = None,
    settings: options.Settings = None,
    backend: options.Backend = "numba",
    threads: options.Threads = None,
    seed: options.Seed = 0,
    json: options.Json = False,
) -> None:
    """Find each source vertex's partner on the target. What is not given is chosen from the data.

    \b
    Examples:
      gwkit match a.ply b.ply -o match.npz -o match.png
      gwkit match part.ply whole.ply --landmarks pairs.txt -o partners.csv
      gwkit match scan1.ply scan2.ply --wrapped aligned.ply --transform matrix.txt
    """
    started = time.perf_counter()
    import gwkit

    files = MatchFiles(outputs or [], wrapped, transform, up)
    others = [*(landmarks or ()), *(features or ()), source_weights, target_weights, *options.files_among(init)]
    planned = files.checked([source, target, *others])
    if view:
        showing.warn_if_no_window()
    first, second = options.with_meshes(options.with_columns([source, target], columns), only)
    given = dict(
        source=first, target=second, method=method, metric=metric, landmarks=landmarks, allow_mirror=allow_mirror,
        refine=refine, lam=lam, mass=mass, scale=scale, samples=samples, loss=loss, power=power, eps=eps, rho=rho,
        backend=backend, threads=threads, seed=seed, rigid=rigid, color_weight=color_weight,
        source_weights=source_weights, target_weights=target_weights, feature_weight=feature_weight,
        source_features=features and features[0], target_features=features and features[1], init=init,
    )  # fmt: skip
    with console.progress_bar():
        result = gwkit.match(**options.with_settings(given, settings))
    with planned.writing():
        files.write(result)
    facts = _facts(result) | {"files": files.contents(result), "seconds": time.perf_counter() - started}
    if json:
        console.write_json(facts)
    else:
        console.write_table(_summary(result, facts))
    if view:
        showing.show(result, files.outputs, up)


def _facts(result: "Match") -> dict[str, Any]:
    matched = result.target_index >= 0
    return {
        "value": result.value,
        "matched_share": result.matched_share,
        "confidence": float(result.confidence[matched].mean()) if matched.any() else 0.0,
        "settings": result.settings,
        "transform": None if result.transform is None else result.transform.tolist(),
        "rms_residual": result.rms_residual,
        "overlap": result.overlap,
        "doubts": result.doubts,
    }


def _summary(result: "Match", facts: dict[str, Any]) -> list[tuple[str, str]]:
    settings, count = result.settings, len(result.source)
    relation = {"whole": "two whole shapes", "part": "a part and a whole", "overlap": "two overlapping parts"}
    kind = ("rigid" if result.transform is not None else "non-rigid") + (", mirrored" if settings["mirrored"] else "")
    rows = [
        ("matched", f"{result.matched_share:.1%} of {count:,} vertices, mean confidence {facts['confidence']:.2f}"),
        ("found", f"{relation[settings['relation']]}, {kind}"),
        ("value", f"{result.value:.4g} ({settings['method']}, {settings['metric']})"),
        ("settings", ", ".join(f"{name} {settings[name]:.4g}" for name in ("scale", "mass", "lam", "samples"))),
    ]
    if result.rms_residual is not None:
        rows.append(("fit", f"RMS residual {result.rms_residual:.4g}, overlap {result.overlap:.1%} of the source"))
    for row, numbers in enumerate(facts["transform"] or ()):
        rows.append(("" if row else "transform", "  ".join(f"{number:>16.10g}" for number in numbers)))
    rows += [("wrote", f"{name}: {contents}") for name, contents in facts["files"].items()]
    return [*rows, ("time", f"{facts['seconds']:.1f} s")]
