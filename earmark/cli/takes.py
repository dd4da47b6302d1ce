"""``earmark verify`` and ``earmark relink``."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from earmark.errors import EarmarkError

if TYPE_CHECKING:
    from earmark.takes.take import Take

TakeFolder = Annotated[Path, typer.Argument(metavar="TAKE", help="The take's folder.")]


def verify(
    folders: Annotated[list[Path], typer.Argument(metavar="TAKE...", help="One take or several.")],
) -> None:
    """Check each take's audio against its checksum. The exit status is 1 if any fails.

    Example: earmark verify side-a side-b
    """
    from earmark.cli.terminal import say, warn
    from earmark.takes import fixity

    failed = False
    for folder in folders:
        try:
            take = opened(folder)
            with progress_bar(f"Verifying {take.name}") as progress:
                path = fixity.verify(take, progress)
        except EarmarkError as error:
            warn(str(error))
            failed = True
        else:
            say(f"OK: {path} matches {take.info.checksum}")
    raise typer.Exit(int(failed))


def relink(
    folder: TakeFolder,
    place: Annotated[
        Path, typer.Argument(metavar="FILE", help="The file's new path, or a folder to search.")
    ],
) -> None:
    """Point a take at its source file after that has moved. The audio must be the same.

    Example: earmark relink side-a masters/side-a.wav
    """
    from earmark.cli.terminal import say
    from earmark.takes import fixity

    take = opened(folder)
    with progress_bar("Comparing") as progress:
        source = fixity.relink(take, place, progress)
    say(f"{folder} now refers to {source}")


def opened(folder: Path) -> "Take":
    """Open a take, showing the progress of any rebuilding, and saying if it is not whole."""
    from earmark.cli.terminal import warn
    from earmark.takes.recovery import open_take

    with progress_bar(f"Rebuilding {folder}") as progress:
        take = open_take(folder, progress)
    if take.recording:
        warn(f"{folder} is still being recorded.")
    elif take.info.state == "recovered":
        warn(f"{folder}: {' '.join(take.info.warnings)}")
    return take


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float], None]]:
    """A progress bar that shows once it is first told a share."""
    from earmark.cli.terminal import progress

    with progress() as bar:
        task = bar.add_task(description, total=1, visible=False)

        def show(share: float) -> None:
            if share < bar.tasks[0].completed:  # a further pass over the audio
                bar.reset(task)
            bar.update(task, completed=share, visible=True)

        yield show
