"""Opening the window on a result that was just computed, without ever losing it."""

import os
import tempfile
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from gwkit.errors import FileError, UnavailableError
from gwkit_cli import console

if TYPE_CHECKING:
    from gwkit import Match
    from gwkit.viewer.sequence import Rows


def warn_if_no_window(result: str = "match") -> None:
    from gwkit.viewer import window

    if window.why_no_window():
        console.say(f"warning: no window can open here; the {result} will be saved")


def show(match: "Match", outputs: Sequence[Path], up: str | None) -> None:
    import gwkit

    try:
        gwkit.view(match, up=up)
    except UnavailableError as error:
        saved = next((path for path in outputs if path.suffix.lower() == ".npz"), None) or _rescue(match)
        raise UnavailableError(f"{str(error).rstrip('.')}. The match is saved in {saved}") from error


def play(rows: "Rows", folders: Sequence[str]) -> None:
    from gwkit.viewer import window

    try:
        window.play(rows)
    except UnavailableError as error:
        saved = folders[0] if folders else _rescue_frames(rows)
        raise UnavailableError(f"{str(error).rstrip('.')}. The frames are saved in {saved}") from error


def _rescue_frames(rows: "Rows") -> Path:
    from gwkit.io.frames import save_frames
    from gwkit.viewer.sequence import staged

    rows = staged(rows) if rows[0][0].points.shape[1] > 3 else rows  # a PLY file holds three coordinates
    names = (Path("frames" if number == 1 else f"frames-{number}") for number in count(1))
    folder = next(name for name in names if not os.path.lexists(name))
    try:
        save_frames(rows, folder)
    except FileError:  # the working folder is read-only or full
        folder = Path(tempfile.mkdtemp(prefix="gwkit-"))
        save_frames(rows, folder)
    return folder


def _rescue(match: "Match") -> Path:
    import gwkit

    names = (Path("match.npz" if number == 1 else f"match-{number}.npz") for number in count(1))
    path = next(name for name in names if not os.path.lexists(name))
    try:
        gwkit.save_match(match, path)
    except FileError:  # the working folder is read-only or full
        path = Path(tempfile.mkdtemp(prefix="gwkit-")) / "match.npz"
        gwkit.save_match(match, path)
    return path
