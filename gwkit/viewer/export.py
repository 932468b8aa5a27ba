"""Saving a match in any format: its data, or something to look at. No plotting library loads before it is needed."""

from collections.abc import Callable, Iterable
from io import BytesIO
from pathlib import Path

import numpy as np

from gwkit.io import matches
from gwkit.io.atomic import check_writable, replacing
from gwkit.io.formats.common.faults import PathLike
from gwkit.io.formats.ply.writer import write_ply
from gwkit.io.shapes import by_extension
from gwkit.results import Match
from gwkit.shape import Shape
from gwkit.viewer.colouring import Painter, check_mode
from gwkit.viewer.page import html
from gwkit.viewer.scene import Scene
from gwkit.viewer.upright import check_up


def _png(match: Match, mode: str, up: str | None) -> bytes:
    from gwkit.viewer.picture import png

    return png(match, mode, up)


def _ply(match: Match, mode: str, up: str | None) -> bytes:
    """The source's vertices, then the target's, laid out as in the window."""
    scene, file = Scene.of(match, up), BytesIO()
    colouring, sides = Painter(scene).colouring(mode), (scene.source, scene.target)
    points = np.vstack([side.points if mode == "overlay" else side.placed for side in sides])
    starts = 0, len(match.source)
    faces = [side.faces + start for side, start in zip(sides, starts, strict=True) if side.faces is not None]
    write_ply(Shape(points, np.vstack(faces) if faces else None, np.vstack([colouring.source, colouring.target])), file)
    return file.getvalue()


_VIEWS: dict[str, Callable[[Match, str, str | None], bytes]] = {".html": html, ".ply": _ply, ".png": _png}
_FORMATS = dict.fromkeys([*matches.WRITERS, *_VIEWS])


def save_match(match: Match, path: PathLike, *, mode: str | None = None, up: str | None = None) -> None:
    """Write a match, whole or not at all, in the format that the extension names.

    `.npz`, `.csv` and `.txt` hold its data; `.png`, `.html` and `.ply` show it in the colours of `mode`, with
    the target's axis `up` (such as "z" or "-y") upwards. The mode is "transfer" by default, but a rigid match's page
    opens on "overlay".

    Returns:
        Nothing.

    Examples:
        >>> match = gwkit.match("assets/a.ply", "assets/b.ply")
        >>> gwkit.save_match(match, "match.png", mode="confidence")
    """
    check_format(path)
    check_writable(path)
    draw = _VIEWS.get(Path(path).suffix.lower())
    check_mode(match, mode := mode or ("overlay" if draw is html and match.transform is not None else "transfer"))
    check_up(up)
    if draw:
        contents = draw(match, mode, up)
        with replacing(path) as file:
            file.write(contents)
    else:
        matches.save_match(match, path)


def save_all(match: Match, paths: Iterable[PathLike], *, mode: str | None = None, up: str | None = None) -> None:
    """Data first, so that a picture that fails cannot cost the match."""
    for path in sorted(paths, key=lambda path: not holds_data(path)):
        save_match(match, path, mode=mode, up=up)


def holds_data(path: PathLike) -> bool:
    return Path(path).suffix.lower() in matches.WRITERS


def check_format(path: PathLike) -> None:
    """Raise FileError for a name that cannot take a match."""
    by_extension(_FORMATS, path, "write")
