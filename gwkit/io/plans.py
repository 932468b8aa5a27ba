"""Transport plans and cost matrices on disk, in forms that NumPy, SciPy and spreadsheets read."""

import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array, load_npz

from gwkit.io.arrays import read_array
from gwkit.io.atomic import replacing
from gwkit.io.formats.arrays.numpy_files import Archive
from gwkit.io.formats.common.faults import file_error
from gwkit.io.formats.tables.table import read_table
from gwkit.io.shapes import format_of, read_file
from gwkit.numerics.arrays import Floats
from gwkit.problems.plans import entries

FORMAT_VERSION = 1
_HEADER = "source", "target", "mass"


def save_plan_npz(plan: csr_array, figures: Mapping[str, float], path: Path) -> None:
    """As `scipy.sparse.save_npz` would, with the figures beside it."""
    rows, columns, masses = entries(plan)
    arrays = dict(format=np.array(b"coo"), shape=plan.shape, row=rows, col=columns, data=masses, _is_array=True)
    save_arrays({"format_version": FORMAT_VERSION, **arrays, **figures}, path)


def save_plan_csv(plan: csr_array, path: Path) -> None:
    save_table(_HEADER, zip(*(each.tolist() for each in entries(plan)), strict=True), path)


def save_arrays(arrays: Mapping[str, Any], path: Path) -> None:
    with replacing(path) as file:
        np.savez(file, **arrays)


def save_table(header: Iterable[str], rows: Iterable[Iterable[float]], path: Path) -> None:
    with replacing(path) as file:
        file.write(",".join(header).encode() + b"\n")
        file.writelines(",".join(map(repr, row)).encode() + b"\n" for row in rows)


def read_between(path: Path, shape: tuple[int, int]) -> Floats:
    """A number for each source vertex and each target vertex."""
    matrix = read_array(path)
    return _of_shape(matrix.reshape(shape) if 1 in shape and matrix.size == max(shape) else matrix, shape, path)


def read_plan(path: Path, shape: tuple[int, int]) -> csr_array:
    """As it was saved here or by SciPy, or a dense matrix."""
    if format_of(path) == ".npz" and "format" in read_file(path, {".npz": lambda data, _: Archive(data).keys}):
        try:
            plan = csr_array(load_npz(path))
            plan.check_format()
        except (ValueError, KeyError, NotImplementedError, zipfile.BadZipFile):
            raise file_error(path, "this is no sparse matrix; save one with scipy.sparse.save_npz") from None
        return _of_shape(plan, shape, path)
    if format_of(path) != ".csv" or (listed := read_file(path, {".csv": _listed_entries})) is None:
        return csr_array(read_between(path, shape))
    *ends, masses = listed.T
    if not all(np.isin(each, np.arange(count)).all() for each, count in zip(ends, shape, strict=True)):
        raise file_error(path, "it names vertices that the inputs lack; give a plan between these two files")
    return csr_array((masses, np.array(ends, np.int64)), shape)


def _listed_entries(data: bytes, name: str) -> Floats | None:
    table = read_table(data)
    return table.numbers(columns) if (columns := table.named(*_HEADER)) else None


def _of_shape(matrix: Any, shape: tuple[int, int], path: Path) -> Any:
    if matrix.shape != shape:
        raise file_error(path, f"it has shape {matrix.shape}; give {shape}, with a row for each source vertex")
    return matrix
