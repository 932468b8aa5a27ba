"""`gwkit view`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from gwkit.errors import OptionError
from gwkit_cli import options


def view(
    result: Annotated[Path, typer.Argument(help="A match's .npz file, or a folder of frames.")],
    outputs: Annotated[
        list[Path] | None,
        typer.Option(
            "--output",
            "--save",
            "-o",
            metavar="FILE",
            help="Write .png, .html or .ply instead; for frames .png or .gif. May be repeated.",
        ),
    ] = None,
    mode: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The saved colours: transfer, checker, confidence, distortion or overlay."),
    ] = None,
    up: options.Up = None,
    threads: options.Threads = None,
) -> None:
    """Look at a match or at frames in a window, or save a picture of it.

    \b
    Examples:
      gwkit view match.npz
      gwkit view match.npz --save match.png --save match.html
      gwkit view scans.npz --mode overlay --save overlay.ply
      gwkit view frames/
    """
    import gwkit
    from gwkit.io.outputs import Outputs
    from gwkit.viewer import export, upright

    upright.check_up(up)
    if os.path.isdir(result):  # noqa: PTH112 (Path.is_dir can raise)
        _view_frames(result, outputs or [], mode, up)
    elif outputs:
        for path in outputs:
            export.check_format(path)
        Outputs([result], [*dict.fromkeys(outputs)]).checked()
        export.save_all(gwkit.load_match(result), outputs, mode=mode, up=up)
    elif mode not in (None, "transfer"):
        raise OptionError("--mode colours a saved file; add --save FILE, or switch modes with 1 to 5 in the window")
    else:
        gwkit.view(result, up=up)


def _view_frames(folder: Path, outputs: list[Path], mode: str | None, up: str | None) -> None:
    from gwkit.io.frames import load_frames
    from gwkit.io.outputs import Outputs
    from gwkit.io.shapes import by_extension
    from gwkit.viewer import frame_export, window

    if mode not in (None, "transfer"):
        raise OptionError("--mode colours a match; leave it out for frames")
    for path in outputs:
        by_extension(frame_export.PICTURES, path, "write")
    rows = load_frames(folder)
    Outputs([frame.name for row in rows for frame in row], [*dict.fromkeys(outputs)]).checked()
    for path in outputs:
        frame_export.save_picture(rows, path, up)
    if not outputs:
        window.play(rows, up)
