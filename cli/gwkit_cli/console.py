"""Results go to stdout; progress, warnings and errors go to stderr."""

import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TextIO

from gwkit.runtime.progress import listening

_display: list[Any] = []  # the one that is showing, which any thread may add to


def plain(text: object) -> str:
    """Text with its control characters spelled out, so that a file's name cannot steer the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in str(text))


def write(line: object, stream: TextIO | None = None) -> None:
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    print(plain(line).encode(encoding, "backslashreplace").decode(encoding), file=stream)


def say(message: object) -> None:
    write(message, sys.stderr)


def write_json(facts: Any) -> None:
    print(json.dumps(facts, allow_nan=False))


def write_table(rows: Iterable[tuple[object, ...]]) -> None:
    cells = [[plain(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        write("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


@contextmanager
def progress_bar() -> Iterator[None]:
    """Shows the library's progress while the block runs, if stderr is a terminal. Within another, it adds a row."""
    if not sys.stderr.isatty():
        yield
        return
    with ExitStack() as stack:
        if not _display:
            _display.append(stack.enter_context(_new_display()))
            stack.callback(_display.clear)
        bar, task = _display[0], _display[0].add_task("Starting", total=None)
        stack.callback(bar.remove_task, task)
        with listening(lambda stage, done, total: bar.update(task, description=stage, completed=done, total=total)):
            yield


def _new_display() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description:<24}", markup=False), BarColumn(), TimeElapsedColumn()
    return Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
