"""`gwkit view`."""

from pathlib import Path
from typing import Annotated

import typer

from gwkit.errors import OptionError


def view(
    result: Annotated[Path, typer.Argument(help="A match, as the .npz file that `gwkit match -o` wrote.")],
    outputs: Annotated[
        list[Path] | None,
        typer.Option("--save", "-o", metavar="FILE", help="Write .png, .html or .ply instead. May be repeated."),
    ] = None,
    mode: Annotated[
        str, typer.Option(metavar="NAME", help="The saved colours: transfer, confidence, distortion or overlay.")
    ] = "transfer",
) -> None:
    """Look at a match in a window, or save a picture of it.

    \b
    Examples:
      gwkit view match.npz
      gwkit view match.npz --save match.png --save match.html
      gwkit view scans.npz --mode overlay --save overlay.ply
    """
    import gwkit
    from gwkit.viewer import export

    if outputs:
        export.check_outputs(outputs, [result])
        export.save_all(gwkit.load_match(result), outputs, mode=mode)
    elif mode != "transfer":
        raise OptionError("--mode colours a saved file; add --save FILE, or switch modes with 1 to 4 in the window")
    else:
        gwkit.view(result)
