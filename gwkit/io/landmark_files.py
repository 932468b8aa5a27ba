"""Reading and writing landmarks, with the format chosen by the file's extension."""

from collections.abc import Callable, Sequence
from pathlib import Path, PureWindowsPath

from gwkit.io.atomic import replacing
from gwkit.io.formats.common.faults import PathLike, file_error, quote
from gwkit.io.formats.landmarks.landmark_editor import is_landmark_editor, pts_text, read_pts
from gwkit.io.formats.landmarks.meshlab import pp_text, read_pp
from gwkit.io.formats.landmarks.point_list import PointList, one_word
from gwkit.io.formats.landmarks.slicer import fiducials_text, markups_text, read_fiducials, read_markups
from gwkit.io.formats.landmarks.table import read_landmark_table
from gwkit.io.formats.landmarks.tps import read_tps, tps_text
from gwkit.io.marks import mark_for
from gwkit.io.shapes import by_extension, read_file
from gwkit.io.values import save_table
from gwkit.numerics.arrays import Floats

ONLY_LANDMARKS = ".fcsv", ".json", ".pp", ".tps"
"""Extensions that no shape or table of pairs has."""

FOR_ONE_SPECIMEN: dict[str, Callable[[PointList, str], str]] = {
    ".fcsv": fiducials_text,
    ".json": markups_text,
    ".pp": pp_text,
    ".pts": pts_text,
}
_READERS: dict[str, Callable[[bytes, str], list[PointList]]] = {
    **dict.fromkeys((".asc", ".csv", ".tsv", ".txt", ".xyz"), read_landmark_table),
    ".fcsv": lambda data, _: [read_fiducials(data)],
    ".json": lambda data, _: [read_markups(data)],
    ".pp": lambda data, _: [read_pp(data)],
    ".pts": lambda data, name: [read_pts(data)] if is_landmark_editor(data) else read_landmark_table(data, name),
    ".tps": lambda data, _: read_tps(data),
}


def load_landmarks(path: PathLike, specimen: str) -> PointList:
    """Of a file with several specimens, those of the one that is named like this shape's file."""
    found = read_file(path, _READERS)
    if len(found) > 1:
        count, found = len(found), _named_like(specimen, found)
        if len(found) != 1:
            cause = f"holds {count} specimens, and {len(found) or 'none'} of them named {quote(_stem(specimen))}"
            raise file_error(path, f"{cause}; name one as the shape's file is named, or give a file with that one")
    return found[0]


def save_landmarks(specimens: Sequence[PointList], path: PathLike) -> None:
    """Only TPS holds more than one specimen."""
    if Path(path).suffix.lower() == ".tps":
        text = tps_text(specimens, mark_for(path))
    else:
        (only,) = specimens
        text = by_extension(FOR_ONE_SPECIMEN, path, "write")(only, mark_for(path))
    with replacing(path) as file:
        file.write(text.encode(errors="backslashreplace"))


def save_carried_landmarks(
    carried: Sequence[tuple[str, Floats]], stems: list[str], names: list[str], path: Path
) -> None:
    """Of many specimens. Each has a name for CSV, a stem for TPS, and each landmark's coordinates and confidence."""
    if path.suffix.lower() == ".tps":
        save_landmarks(
            [PointList(names, rows[:, :-1], stem) for (_, rows), stem in zip(carried, stems, strict=True)], path
        )
        return
    table = [
        [specimen, name, *row[:-1], *[0.0] * (4 - len(row)), round(row[-1], 3)]
        for specimen, rows in carried
        for name, row in zip(names, rows.tolist(), strict=True)
    ]
    save_table([["specimen", "landmark", "x", "y", "z", "confidence"], *table], path)


def holds_landmarks(path: Path) -> bool:
    if path.suffix.lower() != ".pts":
        return path.suffix.lower() in ONLY_LANDMARKS
    try:
        with path.open("rb") as file:
            return is_landmark_editor(file.read(128))
    except OSError:
        return False


def _named_like(specimen: str, lists: list[PointList]) -> list[PointList]:
    """Files of one name are told apart by a folder, as in `subject07/femur.ply` or `subject07_femur`."""
    stem, folders = _stem(specimen), [one_word(each).casefold() for each in Path(specimen).absolute().parts[:-1]]
    found = [each for each in lists if stem in _spellings(each.specimen)]
    if len(found) > 1:
        return [
            each for each in found if one_word(PureWindowsPath(each.specimen).parent.name).casefold() in folders
        ] or found
    return found or [each for each in lists if each.specimen.casefold() in (f"{folder}_{stem}" for folder in folders)]


def _stem(name: str) -> str:
    return one_word(PureWindowsPath(name).stem).casefold()  # which splits at either kind of slash


def _spellings(name: str) -> tuple[str, str]:
    """A specimen's name may hold a dot that begins no extension."""
    return _stem(name), _stem(f"{name}.ply")
