"""Options that several commands take, so that they are named and explained alike."""

import os
import sys
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Annotated, Any

import typer

from gwkit.errors import OptionError

_THREAD_VARIABLES = "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"


def _bound_threads(context: typer.Context, count: int | None) -> int | None:
    """Holds the bound until the command ends, so that it covers reading and pictures too."""
    if count is None:
        return None
    from gwkit import threads

    if "numpy" not in sys.modules:  # BLAS starts its threads as it loads, and they spin before any limit applies
        os.environ.update(dict.fromkeys(_THREAD_VARIABLES, str(max(1, min(count, threads.count())))))
    from gwkit.numerics.arrays import as_count

    context.with_resource(threads.limited(as_count(count, "threads")))
    return count


Method = Annotated[str, typer.Option(metavar="NAME", help="pgw, gw, mpgw, ugw or a plugin; see `gwkit plugins`.")]
Backend = Annotated[str, typer.Option(metavar="NAME", help="numba, pot, cupy, auto or a plugin; see `gwkit plugins`.")]
Metric = Annotated[
    str,
    typer.Option(
        metavar="NAME",
        help="Distances along the surface (geodesic), straight (euclidean), or given as matrices (precomputed). "
        "auto chooses from the data.",
    ),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(metavar="LIST", help="A text table's coordinates: E,N,H or 2-4 or all. Once, or once for each table."),
]
Only = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME", help="Take this mesh of a scene; `gwkit info` lists them. Once, or once for each scene."
    ),
]
Landmarks = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="FILE",
        help="Known pairs of vertex numbers. Or give it twice, with coordinates: the source's, then the target's.",
    ),
]
Init = Annotated[
    str | None,
    typer.Option(
        metavar="placed|FILE",
        help="Refine from where the files lie, from a matrix or from a match's .npz, and do not search.",
    ),
]
LandmarkFormat = Annotated[
    str, typer.Option(metavar="NAME", help="Of each specimen's landmark file: mrk.json, fcsv, pts or pp.")
]
AllowMirror = Annotated[bool, typer.Option("--allow-mirror", help="Let left match right.")]
Samples = Annotated[int | None, typer.Option(metavar="N", help="Points of a shape that the method is solved on.")]
Loss = Annotated[str, typer.Option(metavar="square|kl|P", help="The loss between two distances; P for |a - b|^P.")]
Power = Annotated[float, typer.Option(metavar="Q", help="The exponent of the distances.")]
Eps = Annotated[float | None, typer.Option(metavar="NUMBER", help="The method's weight of the entropy.")]
Rho = Annotated[float | None, typer.Option(metavar="NUMBER", help="ugw's price of changing mass.")]
Threads = Annotated[
    int | None, typer.Option(metavar="N", callback=_bound_threads, help="Use at most this many threads.")
]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same result.")]
Up = Annotated[
    str | None,
    typer.Option(metavar="AXIS", help="The target's axis that points up in pictures: x, y, z, -x, -y or -z."),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A parameter of the method or backend. May be repeated."),
]


def files_among(*given: str | None) -> list[Path]:
    """Of options that take a word or a file."""
    return [Path(each) for each in given if each and os.path.isfile(each)]  # noqa: PTH113 (Path.is_file can raise)


def landmark_extension(name: str) -> str:
    if (extension := "." + name.lower().lstrip(".")) not in (".mrk.json", ".fcsv", ".pts", ".pp"):
        raise OptionError(f"--landmark-format {name!r} is unknown; choose from mrk.json, fcsv, pts, pp")
    return extension


def with_columns(paths: Sequence[Path], columns: list[str] | None) -> list[Any]:
    """The paths. Text tables, and folders that hold some, carry any choice of columns with them."""
    if not columns:
        return list(paths)
    from gwkit.io.folders import holds_tables
    from gwkit.io.shapes import WithColumns

    tables = [at for at, path in enumerate(paths) if holds_tables(path)]
    if not tables or len(columns) not in (1, len(tables)):
        cause = f"is given {len(columns)} times for {len(tables)} text tables" if tables else "applies to text tables"
        raise OptionError(f"--columns {cause}; {'give it once, or once for each' if tables else 'leave it out'}")
    chosen = dict(zip(tables, cycle(columns)))
    return [WithColumns.of(path, chosen[at]) if at in chosen else path for at, path in enumerate(paths)]


def with_meshes(paths: list[Any], only: list[str] | None) -> list[Any]:
    """The paths, with the name of the mesh to take from each scene. One name spares the scenes of a single mesh."""
    if not only:
        return paths
    from gwkit.io.shapes import SCENES, WithMesh, format_of

    scenes = [at for at, path in enumerate(paths) if format_of(path) in SCENES]
    if not scenes or len(only) not in (1, len(scenes)):
        cause = f"is given {len(only)} times for {len(scenes)} scenes" if scenes else f"applies to {', '.join(SCENES)}"
        raise OptionError(f"--only {cause}; {'give it once, or once for each' if scenes else 'leave it out'}")
    chosen, shared = dict(zip(scenes, cycle(only))), len(only) < len(scenes)
    return [WithMesh.of(path, chosen[at], shared) if at in chosen else path for at, path in enumerate(paths)]


def with_settings(given: dict[str, Any], settings: list[str] | None) -> dict[str, Any]:
    """A command's own options, and those from `--set`."""
    parsed = dict(given)
    for setting in settings or ():
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not (name and equals):
            raise OptionError(f"--set {setting!r} is not NAME=VALUE; `gwkit plugins` lists the names")
        key = _keyword(name, given["method"], given["backend"])
        if given.get(name if name in ("eps", "rho") else key) is not None:
            raise OptionError(f"--set {setting!r} repeats an option of the command; give it once, as its own option")
        parsed[key] = value
    return parsed


def _keyword(name: str, method: str, backend: str) -> str:
    """A plugin's parameter goes by its full name, so that it arrives even if the command has one of the same name."""
    from gwkit import registry

    for owner, plugin in (method, registry.discrepancies.load(method)), (backend, registry.backends.load(backend)):
        # The built-in methods derive these two from the command's options, which are in the user's terms.
        derived = name in ("lam", "mass") and plugin.__module__.startswith("gwkit_plugins.")
        if not derived and any(each.name == name for each in plugin.parameters):
            return f"{owner}.{name}"
    return name
