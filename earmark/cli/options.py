"""Options that several commands share."""

from typing import Annotated

import typer

_ANALYSIS = "Analysis"
_DASHBOARD = "Dashboard"

Model = Annotated[
    str | None,
    typer.Option(
        "--model",
        metavar="MODEL",
        help='A file from "earmark train", "large" or "marolt". Default: the shipped model.',
        rich_help_panel=_ANALYSIS,
    ),
]
Reference = Annotated[
    str | None,
    typer.Option(
        "--reference",
        metavar="REFERENCE",
        help='What counts as usual: a file from "earmark archive fit", or "self" for this take.',
        rich_help_panel=_ANALYSIS,
    ),
]
Channel = Annotated[
    int | None,
    typer.Option(
        "--channel",
        min=1,
        metavar="N",
        help="Classify this channel alone, counting from 1. Default: all that carry sound.",
        rich_help_panel=_ANALYSIS,
    ),
]
Port = Annotated[
    int | None,
    typer.Option(
        "--port",
        min=0,
        max=65535,
        metavar="PORT",
        help="0 picks a free one. Default: 8765 if it is free.",
        rich_help_panel=_DASHBOARD,
    ),
]
Host = Annotated[
    str,
    typer.Option(
        "--host",
        metavar="ADDRESS",
        help="Where to serve. Anything but loopback puts a secret token in the URL.",
        rich_help_panel=_DASHBOARD,
    ),
]
NoBrowser = Annotated[
    bool,
    typer.Option(
        "--no-browser",
        help="Do not open a browser, and exit when the source ends.",
        rich_help_panel=_DASHBOARD,
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]
Force = Annotated[
    bool,
    typer.Option(
        "--force",
        help="Replace an earlier result. A take with a recording or corrections is set aside.",
    ),
]

LOOPBACK = "127.0.0.1"
