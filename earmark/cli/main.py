"""The ``earmark`` command. Commands import what they need when run, so that help is instant."""

import sys
from typing import Annotated

import typer

from earmark import __version__
from earmark.cli import (
    analyse,
    devices,
    evaluate,
    export,
    import_labels,
    listen,
    models,
    reanalyse,
    replay,
    review,
    takes,
    train,
)
from earmark.cli.archive.app import app as archive_app
from earmark.cli.arguments import expand_wildcards
from earmark.cli.help import PlainSwitches
from earmark.errors import EarmarkError
from earmark.runtime import process

_STREAMING = ("demo", "listen", "replay", "analyse", "reanalyse")

app = typer.Typer(
    cls=PlainSwitches, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False
)
app.command()(replay.demo)
app.command()(devices.devices)
app.command()(listen.listen)
app.command()(replay.replay)
app.command()(analyse.analyse)
app.command()(reanalyse.reanalyse)
app.command("import")(import_labels.import_labels)
app.command()(export.export)
app.command()(takes.verify)
app.command()(takes.relink)
app.command("open")(review.open_for_review)
app.command()(train.train)
app.command()(evaluate.evaluate)
app.add_typer(archive_app, name="archive")
app.add_typer(models.app, name="models")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"earmark {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Say what is on a recording, cut it into pieces and flag its faults, as it is made.

    Example: earmark demo
    """
    if context.invoked_subcommand in _STREAMING:
        process.multiply_on_one_thread()


def main() -> None:
    process.reduce_garbage_collection()
    process.accept_any_text()
    arguments = expand_wildcards(sys.argv[1:]) if sys.platform == "win32" else sys.argv[1:]
    try:
        app(arguments, prog_name="earmark")
    except EarmarkError as error:
        print(f"earmark: {error}", file=sys.stderr)
        sys.exit(1)
