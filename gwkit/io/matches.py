"""A match on disk: whole in `.npz`, or its partners alone in `.csv` and `.txt`."""

import json
from collections.abc import Callable, Mapping
from typing import Any, BinaryIO

import numpy as np
from scipy.sparse import csr_array

from gwkit.doubts import Doubt
from gwkit.errors import InputError
from gwkit.io.archives import read_archive
from gwkit.io.atomic import replacing
from gwkit.io.formats.common.faults import PathLike
from gwkit.io.shapes import by_extension
from gwkit.io.stored_shapes import shape_arrays, stored_shape
from gwkit.numerics.arrays import as_floats
from gwkit.problems.plans import entries
from gwkit.results import Match

FORMAT_VERSION = 1
CSV_HEADER = b"source,target,confidence\n"
_PER_VERTEX = "target_index", "confidence", "distortion"
_PLAN_ARRAYS = "plan_rows", "plan_columns", "plan_masses"


def _write_npz(match: Match, file: BinaryIO) -> None:
    """Holds both shapes, so that the file can be viewed and evaluated away from its inputs."""
    arrays: dict[str, Any] = {name: getattr(match, name) for name in (*_PER_VERTEX, "value", "transform", "landmarks")}
    arrays |= shape_arrays(match.source, "source") | shape_arrays(match.target, "target")
    arrays["format_version"] = FORMAT_VERSION
    arrays["settings"] = json.dumps(match.settings, default=_as_json)
    arrays["doubts"] = np.array(match.doubts, dtype=str)
    if match.plan is not None:
        arrays |= dict(zip(_PLAN_ARRAYS, entries(match.plan), strict=True))
    np.savez(file, **{name: array for name, array in arrays.items() if array is not None})


def _as_json(setting: Any) -> Any:
    """No setting may cost a finished match its file, so what JSON cannot hold is saved as text."""
    return setting.tolist() if isinstance(setting, np.generic | np.ndarray) else str(setting)


def _write_csv(match: Match, file: BinaryIO) -> None:
    rows = enumerate(zip(match.target_index.tolist(), match.confidence.tolist(), strict=True))
    file.write(CSV_HEADER)
    file.writelines(b"%d,%d,%.4f\n" % (source, *row) for source, row in rows)


def _write_txt(match: Match, file: BinaryIO) -> None:
    file.writelines(b"%d\n" % partner for partner in match.target_index.tolist())


WRITERS: dict[str, Callable[[Match, BinaryIO], None]] = {
    ".csv": _write_csv,
    ".npz": _write_npz,
    ".txt": _write_txt,
}


def save_match(match: Match, path: PathLike) -> None:
    """Write a match, whole or not at all, in the format that the extension names."""
    write = by_extension(WRITERS, path, "write")
    with replacing(path) as file:
        write(match, file)


def load_match(path: PathLike) -> Match:
    """Read a match from the `.npz` file that `save_match` or `gwkit match -o` wrote.

    Returns:
        The `Match`, with both of its shapes.

    Examples:
        >>> gwkit.save_match(gwkit.match("assets/a.ply", "assets/b.ply"), "match.npz")
        >>> gwkit.load_match("match.npz")
        Match('a.ply' to 'b.ply', 100.0% matched)
    """
    if_damaged = "not a whole gwkit match; write one with `gwkit match A B -o FILE.npz`"
    return read_archive(path, "format_version", FORMAT_VERSION, _from_arrays, if_damaged)


def _from_arrays(arrays: Mapping[str, Any]) -> Match:
    source, target = stored_shape(arrays, "source"), stored_shape(arrays, "target")
    index = np.asarray(arrays["target_index"])
    confidence, distortion = (as_floats(arrays[name], name) for name in ("confidence", "distortion"))
    shaped = index.shape == confidence.shape == distortion.shape == (len(source),)
    if not (shaped and index.dtype.kind == "i" and index.min() >= -1 and index.max() < len(target)):
        raise InputError("the partners do not fit the shapes")
    settings, doubts = dict(json.loads(str(arrays["settings"]))), tuple(map(Doubt, arrays["doubts"]))
    value, transform = float(arrays["value"]), arrays.get("transform")
    if transform is not None and np.shape(transform) != (len(transform),) * 2:
        raise InputError("the transform is not a square matrix")
    plan = None
    if "plan_masses" in arrays:
        rows, columns, masses = (arrays[name] for name in _PLAN_ARRAYS)
        plan = csr_array((as_floats(masses, "plan"), (rows, columns)), (len(source), len(target)))
    if (known := arrays.get("landmarks")) is not None:
        known = known.astype(np.int64, casting="safe").reshape(-1, 2)
        if ((known < 0) | (known >= (len(source), len(target)))).any():
            raise InputError("the landmarks do not fit the shapes")
    return Match(source, target, index, confidence, distortion, value, settings, transform, doubts, plan, known)
