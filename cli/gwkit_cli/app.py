"""The subcommands, gathered under one parser."""

from typing import Annotated

import typer

from gwkit import __version__
from gwkit_cli import blending
from gwkit_cli.commands import (
    align,
    atlas,
    barycenter,
    compare,
    compile,
    distances,
    evaluate,
    info,
    interpolate,
    match,
    place,
    plugins,
    retrieve,
    solve,
    track,
    transfer,
    view,
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
app.command()(match.match)
app.command(cls=blending.ListCommand)(solve.solve)
app.command()(align.align)
app.command()(compare.compare)
app.command()(track.track)
app.command()(atlas.atlas)
app.command()(place.place)
app.command()(transfer.transfer)
for blend in interpolate.interpolate, barycenter.barycenter:
    app.command(cls=blending.ListCommand)(blend)
for command in distances.distances, retrieve.retrieve, view.view, evaluate.evaluate, info.info, plugins.plugins:
    app.command()(command)
app.command("compile")(compile.compile_ahead)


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
