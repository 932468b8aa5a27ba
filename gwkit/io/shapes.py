"""Loading and saving shapes, with the format chosen by the file's extension."""

import os
import stat
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import numpy as np

from gwkit.errors import TooLargeError
from gwkit.io.atomic import replacing
from gwkit.io.companions import foreign_library
from gwkit.io.formats.common.anatomical import declared_space
from gwkit.io.formats.common.faults import FormatFault, PathLike, file_error, quote, warn_about
from gwkit.io.formats.common.gzipped import extension_of, unpacked
from gwkit.io.formats.common.side_files import SideFiles
from gwkit.io.formats.common.signatures import FREESURFER_MARKS, conversion_advice, mislabelling
from gwkit.io.losses import described_losses
from gwkit.io.marks import mark_for
from gwkit.shape import Shape


def _reader(module: str, kind: str) -> Callable[..., Shape]:
    """`read_<kind>` of that format module, imported on first use so that start-up stays light."""

    def read(data: bytes, name: str, **options: Any) -> Shape:
        shape = getattr(import_module(f"gwkit.io.formats.{module}"), f"read_{kind}")(data, name, **options)
        return replace(shape, convention=space) if (space := declared_space(data, extension_of(name))) else shape

    return read


def _writer(package: str, kind: str, **options: Any) -> Callable[[Shape, BinaryIO, SideFiles], None]:
    """Likewise `write_<kind>`."""
    module = f"gwkit.io.formats.{package}.writer"
    return lambda *arguments: getattr(import_module(module), f"write_{kind}")(*arguments, **options)


TABLES = ".asc", ".csv", ".pts", ".tsv", ".txt", ".xyz", ".xyzn", ".xyzrgb"
SCENES = ".glb", ".gltf", ".obj", ".dae", ".3mf"
_FREESURFER = ".inflated", ".midthickness", ".orig", ".pial", ".smoothwm", ".sphere", ".surf", ".white"
# A reader takes the file's bytes and its path, which names the shape, and raises FormatFault on bad input.
# Those of the commonest formats are our own because trimesh 5 splits and drops OBJ vertices and loses a PLY's
# triangle strips, and plyfile is GPL and, on 200,000 binary triangles, a hundred times slower.
READERS: dict[str, Callable[..., Shape]] = {
    **{f".{kind}": _reader(f"{kind}.reader", kind) for kind in ("gltf", "las", "obj", "off", "pcd", "ply", "stl")},
    **dict.fromkeys(TABLES, _reader("tables.reader", "point_table")),
    **dict.fromkeys((".vtk", ".vtp", ".vtu"), _reader("vtk.reader", "vtk")),
    **dict.fromkeys(_FREESURFER, _reader("freesurfer.reader", "freesurfer")),
    ".3mf": _reader("threemf.reader", "threemf"),
    ".dae": _reader("delegated.collada", "collada"),
    ".drc": _reader("delegated.draco", "draco"),
    ".e57": _reader("delegated.e57", "e57"),
    ".gii": _reader("delegated.gifti", "gifti"),
    ".glb": _reader("gltf.reader", "gltf"),
    ".laz": _reader("las.reader", "las"),
    ".mat": _reader("arrays.matlab", "matlab"),
    ".npy": _reader("arrays.npy", "npy"),
    ".npz": _reader("arrays.npz", "npz"),
}
WRITERS: dict[str, Callable[[Shape, BinaryIO, SideFiles], None]] = {
    ".glb": _writer("gltf", "glb"),
    ".obj": _writer("obj", "obj"),
    ".ply": _writer("ply", "ply"),
    ".las": _writer("las", "las"),
    ".laz": _writer("las", "las", compressed=True),
    ".vtp": _writer("vtk", "vtp"),
    ".csv": _writer("tables", "table", separator=","),
    ".tsv": _writer("tables", "table", separator="\t"),
    **dict.fromkeys((".asc", ".txt", ".xyz"), _writer("tables", "table", separator=" ")),
}

Handler = TypeVar("Handler")
Contents = TypeVar("Contents")


class WithColumns(str):
    """A table's path, or a folder's, that takes its choice of columns to whichever process loads it."""

    columns: str

    @classmethod
    def of(cls, path: PathLike, columns: str) -> "WithColumns":
        marked = cls(os.fspath(path))
        marked.columns = columns
        return marked


class WithMesh(str):
    """A scene's path, with the name of the mesh to take. If `lenient`, a scene of one mesh need not have that name."""

    only: str
    lenient: bool

    @classmethod
    def of(cls, path: PathLike, only: str, lenient: bool) -> "WithMesh":
        marked = cls(os.fspath(path))
        marked.only, marked.lenient = only, lenient
        return marked


def load(path: PathLike, columns: str | Sequence[str | int] | None = None, *, only: str | None = None) -> Shape:
    """Read a mesh or point cloud. Row i of its points is the file's vertex i; polygons become triangles.

    Args:
        columns: which of a text table's hold the coordinates: names, numbers from 1, ranges such as "2-9", or "all".
        only: the name of a scene's mesh or object to take. Its vertices keep their order, and are numbered from 0.

    Returns:
        A `Shape`, named by the path. A point cloud's `faces` are None.

    Raises:
        FileError: the file is missing, damaged or in an unknown format.

    Examples:
        >>> gwkit.load("assets/a.ply").points.shape
        (3000, 3)
    """
    if (only := getattr(path, "only", None) if only is None else only) is not None and columns is None:
        return read_file(
            path, {kind: partial(_read_only, kind, only, getattr(path, "lenient", False)) for kind in READERS}
        )
    if (columns := getattr(path, "columns", None) if columns is None else columns) is None:
        return read_file(path, READERS)
    if extension_of(path) not in TABLES:
        raise file_error(path, "only a text table has columns to choose; leave them out")
    return read_file(path, {extension: partial(READERS[extension], columns=columns) for extension in TABLES})


def _read_only(extension: str, only: str, lenient: bool, data: bytes, name: str) -> Shape:
    if extension in (".glb", ".gltf"):
        return READERS[extension](data, name, only=only, lenient=lenient)
    from gwkit.io.formats.common.scenes import only_mesh  # which loads SciPy

    return only_mesh(READERS[extension](data, name), only, lenient)


def format_of(path: PathLike) -> str:
    """The extension that chooses the reader. FreeSurfer's names, such as `lh.pial.T1`, end in anything."""
    extension = extension_of(path)
    if extension not in READERS and Path(path).name.startswith(("lh.", "rh.")):
        with suppress(OSError), Path(path).open("rb") as file:
            return ".surf" if file.read(3) in FREESURFER_MARKS else extension
    return extension


def read_file(path: PathLike, readers: Mapping[str, Callable[[bytes, str], Contents]]) -> Contents:
    """What the reader for the file's extension makes of it, with any failure as a one-line FileError."""
    try:
        _require_ordinary_file(path)
        extension = format_of(path)
        if extension not in readers and (advice := conversion_advice(extension)):
            raise file_error(path, advice)
        read = by_extension(readers, path, "read", extension)
        data = unpacked(Path(path).read_bytes())
    except FormatFault as fault:
        raise file_error(path, str(fault)) from None
    except MemoryError:
        raise _too_large(path) from None
    except FileNotFoundError:
        raise file_error(path, "no such file; check the path") from None
    except OSError as error:
        reason = error.strerror
        raise file_error(path, f"cannot be read ({reason}); check the path and its permissions") from error
    if not data:
        raise file_error(path, "the file is empty; export or download it again")
    try:
        with np.errstate(all="ignore"):  # NaN and infinity are data here, not accidents
            return read(data, str(os.fspath(path)))
    except FormatFault as fault:
        raise file_error(path, str(mislabelling(data, extension) or fault)) from None
    except MemoryError:
        raise _too_large(path) from None


def _too_large(path: PathLike) -> TooLargeError:
    return TooLargeError(str(file_error(path, "it does not fit in memory; thin it out, or allow more memory")))


def save(shape: Shape, path: PathLike) -> None:
    """Write a shape with its vertices in order. A failure leaves any earlier file as it was.

    Args:
        path: ends in .ply, .obj, .glb, .vtp, .las, .laz, or for a table .csv, .tsv, .xyz, .asc or .txt.

    Returns:
        Nothing. Any materials and images are written beside the file. A warning names what the format cannot hold.

    Examples:
        >>> gwkit.save(gwkit.load("assets/a.ply"), "a.obj")
        >>> len(gwkit.load("a.obj"))
        3000
    """
    save_all([shape], [path])


def save_all(shapes: Sequence[Shape], paths: Sequence[PathLike]) -> None:
    """In one format, with one warning for all."""
    for shape, path in zip(shapes, paths, strict=True):
        write(shape, path)
    if loss := described_losses(shapes, paths[-1]):
        warn_about(paths[-1], loss)


def write(shape: Shape, path: PathLike) -> None:
    """As `save`, without its warning."""
    writer, beside = by_extension(WRITERS, path, "write"), SideFiles(Path(path).stem, mark_for(path))
    if shape.points.shape[1] > 3:
        raise file_error(path, f"the points have {shape.points.shape[1]} coordinates; project them to 3")
    try:
        with replacing(path) as file, ExitStack() as side_files:  # none takes its place until all are written
            writer(shape, file, beside)
            if beside.contents and (library := foreign_library(Path(path))):
                raise file_error(
                    library, "gwkit did not write this file, and it would be overwritten; choose another name"
                )
            for name, contents in beside.contents.items():
                side_files.enter_context(replacing(Path(path).with_name(name))).write(contents)
    except FormatFault as fault:
        raise file_error(shape.name, str(fault)) from None


def _require_ordinary_file(path: PathLike) -> None:
    try:
        mode = Path(path).stat().st_mode
    except ValueError:
        raise file_error(path, "not a possible file name; check the path") from None
    if stat.S_ISDIR(mode):
        raise file_error(path, "this is a folder; give the name of a file in it")
    if not stat.S_ISREG(mode):
        raise file_error(path, "this is a device or a pipe; save its contents to a file first")


def by_extension(table: Mapping[str, Handler], path: PathLike, verb: str, extension: str = "") -> Handler:
    extension = extension or Path(path).suffix.lower()
    if extension not in table:
        kind = f"{quote(extension)} files" if extension else "a file without an extension"
        raise file_error(path, f"cannot {verb} {kind}; use one of {', '.join(sorted(table))}")
    return table[extension]
