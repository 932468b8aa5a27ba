"""What the files that gwkit itself writes hold, for `gwkit info`."""

import csv
import io
from pathlib import Path
from typing import Any

import numpy as np

from gwkit.io.formats.arrays.numpy_files import Archive
from gwkit.io.formats.common.faults import FormatFault
from gwkit.io.matches import CSV_HEADER, load_match
from gwkit.io.matrices import is_saved_matrix
from gwkit.io.shapes import read_file
from gwkit.io.stores import is_store


def own_file_facts(path: Path) -> dict[str, Any] | None:
    """None for any other file."""
    if not path.is_file():
        return None
    for kind, use in ("cache", "the sampled shapes of a folder"), ("checkpoint", "an unfinished run of distances"):
        if is_store(path, kind):
            return {"kind": kind, "holds": f"{use}; if it is deleted, that is computed again"}
    readers = {".npz": _archive_facts, ".csv": _table_facts}
    return read_file(path, readers) if path.suffix.lower() in readers else None


def _archive_facts(data: bytes, name: str) -> dict[str, Any] | None:
    archive = Archive(data)
    if is_saved_matrix(Path(name)):
        return _matrix_facts(archive.array("distances"), archive.array("names").tolist())
    if not {"format_version", "target_index"} <= set(archive.keys):
        return None
    match = load_match(name)
    sides = {
        side: f"{shape.name}, {len(shape):,} vertices"
        for side, shape in (("source", match.source), ("target", match.target))
    }
    how = {"method": match.settings.get("method"), "rigid": match.transform is not None, "value": match.value}
    return {
        "kind": "match",
        **sides,
        **_partner_facts(match.target_index, match.confidence),
        **how,
        "doubts": match.doubts,
    }


def _table_facts(data: bytes, name: str) -> dict[str, Any] | None:
    if not (data.startswith(CSV_HEADER) or is_saved_matrix(Path(name))):
        return None
    try:
        header, *rows = csv.reader(io.StringIO(data.decode("utf-8-sig", "replace"), newline=""))
        values = np.array([row[1:] for row in rows if row], np.float64).reshape(-1, len(header) - 1)
    except (ValueError, csv.Error):
        raise FormatFault("the table", "its rows are not as gwkit wrote them", "write it again") from None
    if not data.startswith(CSV_HEADER):
        return _matrix_facts(values, header[1:])
    return {"kind": "partners", "source": f"{len(values):,} vertices", **_partner_facts(*values.T)}


def _partner_facts(index: np.ndarray, confidence: np.ndarray) -> dict[str, Any]:
    matched = index >= 0
    mean = float(confidence[matched].mean()) if matched.any() else 0.0
    return {"matched_share": float(matched.sum() / max(len(index), 1)), "mean_confidence": mean}


def _matrix_facts(matrix: np.ndarray, names: list[str]) -> dict[str, Any]:
    return {"kind": "distances", "shapes": len(names), "largest": float(matrix.max(initial=0)), "names": names}
