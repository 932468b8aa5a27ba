"""The `gwkit` command."""

import gc
import os
import sys
import warnings
from typing import Annotated

import typer

from gwkit import __version__
from gwkit.errors import GwkitError, OptionError
from gwkit_cli import blending, console
from gwkit_cli.commands import barycenter, distances, evaluate, info, interpolate, match, plugins, retrieve, view

_INTERRUPTED = 130

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
app.command()(match.match)
for blend in interpolate.interpolate, barycenter.barycenter:
    app.command(cls=blending.ListCommand)(blend)
for command in distances.distances, retrieve.retrieve, view.view, evaluate.evaluate, info.info, plugins.plugins:
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"gwkit {__version__}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Match 3D meshes and point clouds with Gromov-Wasserstein discrepancies.

    \b
    Examples:
      gwkit match a.ply b.ply -o match.npz
      gwkit view match.npz
      gwkit match --help
    """


def run() -> None:
    """Exit with 0 when done, 1 for bad input or failed work, and 2 for bad usage."""
    warnings.showwarning = lambda message, *_, **__: console.say(f"warning: {message}")
    try:
        app(prog_name="gwkit")
    except GwkitError as error:
        console.say(f"error: {error}")
        sys.exit(2 if isinstance(error, OptionError) else 1)
    except MemoryError:
        console.say("error: out of memory; use fewer samples or smaller shapes")
        sys.exit(1)


def script() -> None:
    """`run` in a process of its own. Importing Numba and SciPy makes many objects and hardly any garbage."""
    gc.set_threshold(200_000)
    try:
        run()
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:  # a normal exit would wait for the threads that are still at work
            sys.stdout.flush()
            os._exit(_INTERRUPTED)
        raise
    finally:
        gc.freeze()  # spares a last sweep over all of them
