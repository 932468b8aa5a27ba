"""`gwkit.view`."""

from gwkit.io.formats.common.faults import PathLike
from gwkit.io.matches import load_match
from gwkit.results import Match


def view(match: Match | PathLike, *, up: str | None = None) -> None:
    """Show a match, or its `.npz` file, in a window.

    Returns:
        Nothing, once the window is closed.

    Raises:
        UnavailableError: no window can open.

    Examples:
        >>> gwkit.view(gwkit.match("assets/a.ply", "assets/b.ply"))
    """
    from gwkit.viewer import window

    window.show(match if isinstance(match, Match) else load_match(match), up)
