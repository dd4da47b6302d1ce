"""``earmark import``."""

from pathlib import Path
from typing import Annotated

import typer

from earmark.cli.takes import TakeFolder, opened


def import_labels(
    folder: TakeFolder,
    labels: Annotated[
        Path, typer.Argument(metavar="LABELS", help="A file of Audacity, Praat, ELAN or Raven.")
    ],
    tier: Annotated[
        str | None,
        typer.Option("--tier", metavar="NAME", help='Default: "segments", or else the first.'),
    ] = None,
) -> None:
    """Take up another program's labels as corrections, in one step that can be undone.

    "yodel: First" is a label and a title. Where the file has no label, the take keeps its own.

    Example: earmark import takes/side-a side-a.TextGrid
    """
    from earmark.cli.terminal import say, warn
    from earmark.takes import label_import
    from earmark.wording import count, some

    take = opened(folder)
    known = take.labels
    if not (changes := label_import.import_labels(take, labels, tier, warn)):
        say(f"{folder} already agrees with {labels}.")
        return
    say(f"Made {count(changes, 'change')} to {folder}. One undo in the dashboard takes them back.")
    if new := [label for label in take.labels if label not in known]:
        say(f"New labels: {some(new)}")
