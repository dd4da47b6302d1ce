"""``earmark open``."""

from pathlib import Path
from typing import Annotated

import typer

from earmark.cli import options

NoBrowser = Annotated[
    bool,
    typer.Option("--no-browser", help="Only print the address.", rich_help_panel="Dashboard"),
]


def open_for_review(
    folder: Annotated[Path, typer.Argument(metavar="TAKE", help="A take's folder.")],
    port: options.Port = None,
    host: options.Host = options.LOOPBACK,
    no_browser: NoBrowser = False,
) -> None:
    """Listen to a finished take in the dashboard, correct it and export it.

    Example: earmark open takes/side-a
    """
    from earmark.cli import run_decks
    from earmark.cli.interrupts import Interrupts
    from earmark.cli.takes import opened
    from earmark.cli.terminal import say, warn
    from earmark.dashboard.review import Review
    from earmark.dashboard.server import Dashboard
    from earmark.errors import EarmarkError

    with Dashboard(host, port) as dashboard:
        take = opened(folder)
        if take.recording:
            raise EarmarkError("watch it in the dashboard of the command that is recording it.")
        try:
            take.find_audio()
        except EarmarkError as error:
            warn(f"there will be no sound. {error}")
        with Interrupts() as stop:
            dashboard.show(Review(take))
            say(f"Dashboard: {dashboard.url}")
            if not no_browser:
                dashboard.open_browser()
            run_decks.stay_for_review(dashboard, stop)
