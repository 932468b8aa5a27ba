"""Markdown tables, and their place in the documentation."""

from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [f"| {' | '.join(map(str, row))} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def write_section(page: Path, part: str, text: str) -> None:
    """Replace what stands between the part's two markers."""
    before, opening, rest = page.read_text("utf-8").partition(f"<!-- {part} -->")
    _, closing, after = rest.partition(f"<!-- /{part} -->")
    if not closing:
        raise SystemExit(f"{page} lacks the markers <!-- {part} --> and <!-- /{part} -->")
    page.write_text(f"{before}{opening}\n\n{text}\n\n{closing}{after}", "utf-8")
