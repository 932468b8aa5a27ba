"""The words that go with a picture of a match."""

from pathlib import PurePath

from gwkit.results import Match
from gwkit.shape import Shape


def printable(text: str, longest: int = 60) -> str:
    text = "".join(char if char.isprintable() else "?" for char in text)
    return text if len(text) <= longest else text[: longest - 3] + "..."


def file_name(path: str) -> str:
    return printable(PurePath(path).name, 44)


def label(role: str, shape: Shape) -> str:
    return f"{role}: {file_name(shape.name)}"


def headline(match: Match) -> str:
    matched = match.target_index >= 0
    words = f"{match.matched_share:.1%} of {len(matched):,} vertices matched"
    if matched.any():
        words += f", mean confidence {match.confidence[matched].mean():.2f}"
    return words + (", mirrored" if match.settings.get("mirrored") else "")


def rigid_fit(match: Match) -> str:
    """Empty for a match that bends."""
    if (residual := match.rms_residual) is None or (overlap := match.overlap) is None:
        return ""
    return f"Rigid, with an RMS residual of {residual:.3g} and {overlap:.0%} of the source in the overlap"
