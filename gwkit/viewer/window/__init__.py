"""The interactive window. Open3D is imported only in a child process."""

from typing import TYPE_CHECKING

from gwkit.viewer.window.launcher import EXPORTS, launch, missing_requirement

if TYPE_CHECKING:
    from gwkit.results import Match
    from gwkit.viewer.sequence import Rows

__all__ = ["play", "show", "why_no_window"]


def why_no_window() -> str | None:
    """One line on why no window can open, or None. A broken driver shows only when one is tried."""
    reason = missing_requirement()
    return reason and f"{reason}; {EXPORTS}"


def show(match: "Match", up: str | None = None) -> None:
    """Open the match in a window and wait until it closes. Each picked pair is also printed.

    Raises:
        UnavailableError: Open3D, a system library or the display is missing, or the graphics driver failed.
    """
    from gwkit.io.matches import save_match
    from gwkit.viewer.upright import check_up

    check_up(up)
    launch("gwkit.viewer.window.match_window", lambda path: save_match(match, path), EXPORTS, *filter(None, [up]))


def play(rows: "Rows", up: str | None = None) -> None:
    """Play rows of frames in a window and wait until it closes. Fails as `show` does."""
    from gwkit.io.frames import save_frames
    from gwkit.viewer.sequence import staged

    alternative = "or export with `gwkit view FOLDER --save frames.gif` (or .png)"
    launch("gwkit.viewer.window.player", lambda path: save_frames(staged(rows, up), path), alternative)
