"""`gwkit solve`."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gwkit.errors import TooLargeError
from gwkit_cli import blending, console, options
from gwkit_cli.plan_files import PlanFiles
from gwkit_cli.plan_summary import PlanSummary

if TYPE_CHECKING:
    from gwkit.metrics.pair import FilePair


def _file(help: str) -> Any:
    return typer.Option(metavar="FILE", help=help)


def _number(help: str) -> Any:
    return typer.Option(metavar="NUMBER", help=help)


def solve(
    source: Annotated[Path, typer.Argument(help="A shape, or a square matrix of costs.")],
    target: Annotated[Path, typer.Argument(help="Another.")],
    outputs: Annotated[
        list[Path] | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="The plan (.npz, .csv) or a picture (.png). May be repeated."
        ),
    ] = None,
    matrices: Annotated[Path | None, _file("Write the costs and weights that were solved on, as .npz.")] = None,
    method: options.Method = "pgw",
    lam: Annotated[
        str | None, typer.Option(metavar="L,L,...", help="pgw's lambda. Several give a table, and a plot as .png.")
    ] = None,
    mass: Annotated[float | None, _number("The mass that mpgw moves.")] = None,
    rho: options.Rho = None,
    eps: options.Eps = None,
    samples: Annotated[int | None, typer.Option(metavar="N", help="Solve on so many points, and not on all.")] = None,
    metric: options.Metric = "auto",
    power: options.Power = 1,
    normalize: Annotated[bool, typer.Option("--normalize", help="Give each input size 1 and mass 1.")] = False,
    source_weights: Annotated[Path | None, _file("A mass for each source vertex, used as given.")] = None,
    target_weights: Annotated[Path | None, _file("The same for the target.")] = None,
    columns: options.Columns = None,
    only: options.Only = None,
    loss: options.Loss = "square",
    init: Annotated[
        str, typer.Option(metavar="NAME|FILE", help="auto, search, product, pot, flb-pot, flb-uot, or a plan.")
    ] = "auto",
    support: Annotated[Path | None, _file("The pairs of vertices that alone may get mass.")] = None,
    truncate: Annotated[float | None, _number("A cap on the loss.")] = None,
    feature_cost: Annotated[Path | None, _file("A cost for each source vertex and each target vertex.")] = None,
    alpha: Annotated[float, _number("The discrepancy's share of the value, beside the feature cost.")] = 0.5,
    tolerance: Annotated[float, _number("Stop when the gap is below this share of the distortion.")] = 1e-6,
    max_iterations: Annotated[int, typer.Option(metavar="N", help="Of each descent.")] = 1000,
    settings: options.Settings = None,
    backend: options.Backend = "numba",
    solver: Annotated[str | None, typer.Option(metavar="NAME", help="A plugin's algorithm, for gwkit's own.")] = None,
    up: options.Up = None,
    threads: options.Threads = None,
    json: options.Json = False,
) -> None:
    """Compute GW, PGW, MPGW or UGW between two shapes or two matrices, as the papers define them.

    \b
    Examples:
      gwkit solve a.ply b.ply --method pgw --lam 0.01 -o plan.npz -o plan.png
      gwkit solve a.ply b.ply --samples 500 --lam 0.0001,0.001,0.01 -o mass.png
      gwkit solve a.npy b.npy --method gw --json
    """
    started = time.perf_counter()
    import gwkit
    from gwkit import registry
    from gwkit.metrics.pair import FilePair

    lams = sorted(set(blending.numbers(lam, "--lam") or ()))
    files, start = PlanFiles(outputs or [], matrices, lams, up), Path(init) if Path(init).suffix else None
    planned = files.checked([source, target, source_weights, target_weights, support, feature_cost, start])
    with console.progress_bar():
        pair = FilePair.read(
            options.with_meshes(options.with_columns([source, target], columns), only),
            [source_weights, target_weights],
            samples=samples, metric=metric, power=power, normalize=normalize,
            balanced=registry.discrepancies.get(method).balanced,
        )  # fmt: skip
        given = dict(
            x=pair.source.space, y=pair.target.space, method=method, mass=mass, rho=rho, eps=eps, loss=loss, init=init,
            truncate=truncate, alpha=alpha, tolerance=tolerance, max_iterations=max_iterations, backend=backend,
            solver=solver,
        ) | _in_spaces(pair, start, support, feature_cost)  # fmt: skip
        runs = [options.with_settings(given | {"lam": each}, settings) for each in lams or (None,)]
        try:
            files.write_matrices(pair)
            solutions = [gwkit.solve(**keywords) for keywords in runs]
        except TooLargeError as error:
            raise TooLargeError(f"{error}, with --samples") from None
    summary = PlanSummary(pair, method, solutions, [_prices(keywords) for keywords in runs])
    with planned.writing():
        files.write(pair, solutions, summary.title)
    written, seconds = {str(path): said for path, said in files.contents().items()}, time.perf_counter() - started
    if json:
        console.write_json(summary.facts | {"files": written, "seconds": seconds})
    else:
        summary.show([*(("wrote", f"{name}: {said}") for name, said in written.items()), ("time", f"{seconds:.1f} s")])


def _in_spaces(pair: "FilePair", start: Path | None, support: Path | None, costs: Path | None) -> dict[str, Any]:
    """Those keywords of `gwkit.solve` that the user gave in the files' numbering."""
    from gwkit.io.pairs import as_pairs
    from gwkit.io.plans import read_between, read_plan

    keywords: dict[str, Any] = {}
    if start:
        keywords["init"] = pair.in_spaces(read_plan(start, pair.counts))
    if support:
        keywords["support"] = pair.pairs_in_spaces(
            as_pairs(support, pair.source.shape, pair.target.shape, "support", repeats=True)
        )
    if costs:
        keywords["feature_cost"] = pair.costs_in_spaces(read_between(costs, pair.counts))
    return keywords


def _prices(keywords: dict[str, Any]) -> dict[str, float]:
    """lam, rho and eps, with any defaults worked out."""
    from gwkit import registry
    from gwkit.solvers.method import Method

    name = keywords["method"]
    declared = {each.name for each in registry.discrepancies.get(name).parameters}
    own = {key: value for key, value in keywords.items() if key.removeprefix(f"{name}.") in declared}
    objective = Method.named(name, "numba", "square", own).unchecked_problem(keywords["x"], keywords["y"]).objective
    return objective.prices | ({} if keywords["lam"] is None else {"lam": float(keywords["lam"])})
