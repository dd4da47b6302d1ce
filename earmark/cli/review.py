"""``earmark open``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from earmark.cli import options

if TYPE_CHECKING:
    from earmark.dashboard.review import Review

NoBrowser = Annotated[
    bool,
    typer.Option("--no-browser", help="Only print the address.", rich_help_panel="Dashboard"),
]


def open_for_review(
    folder: Annotated[
        Path, typer.Argument(metavar="TAKE", help="A take's folder, or a folder of takes.")
    ],
    port: options.Port = None,
    host: options.Host = options.LOOPBACK,
    no_browser: NoBrowser = False,
) -> None:
    """Listen to finished takes in the dashboard, correct them and export them.

    Example: earmark open takes/side-a
    """
    from earmark.cli import run_decks
    from earmark.cli.interrupts import Interrupts
    from earmark.cli.takes import takes_in
    from earmark.cli.terminal import say
    from earmark.dashboard.server import Dashboard
    from earmark.wording import count

    with Dashboard(host, port) as dashboard:
        if (takes := takes_in([folder])) == [folder]:
            dashboard.show(_review(folder))
        else:
            dashboard.show_folder(folder)
            say(f"{folder} holds {count(len(takes), 'take')}.")
        with Interrupts() as stop:
            say(f"Dashboard: {dashboard.url}")
            if not no_browser:
                dashboard.open_browser()
            run_decks.stay_for_review(dashboard, stop)


def _review(folder: Path) -> "Review":
    from earmark.cli.takes import opened
    from earmark.cli.terminal import warn
    from earmark.dashboard.review import Review
    from earmark.errors import EarmarkError

    take = opened(folder)
    if take.recording:
        raise EarmarkError("watch it in the dashboard of the command that is recording it.")
    try:
        take.find_audio()
    except EarmarkError as error:
        warn(f"there will be no sound. {error}")
    return Review(take)
