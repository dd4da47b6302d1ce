"""``earmark verify`` and ``earmark relink``."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from earmark.errors import EarmarkError
from earmark.wording import count

if TYPE_CHECKING:
    from earmark.takes.take import Take

TakeFolder = Annotated[Path, typer.Argument(metavar="TAKE", help="The take's folder.")]
TakeFolders = Annotated[
    list[Path], typer.Argument(metavar="TAKE...", help="Takes, or folders of them.")
]


def verify(folders: TakeFolders) -> None:
    """Check each take's audio against its checksum and any embedded MD5. Exits 1 if any fails.

    Example: earmark verify side-a side-b
    """
    from earmark.takes import fixity

    def check(take: "Take", progress: Callable[[float], None]) -> str:
        path = fixity.verify(take, progress)
        files = f"{path} with {len(take.audio_paths) - 1} more" if take.info.parts else path
        also = ", and its embedded MD5" if fixity.verify_embedded(take, progress) else ""
        return f"OK: {files} matches {take.info.checksum}{also}"

    raise typer.Exit(for_each_take(takes_in(folders), "Verifying", check))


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


def takes_in(paths: Iterable[Path]) -> list[Path]:
    """Each take that is named or lies in a named folder, once, passing over those set aside.

    A path that holds no take stands for itself, so that opening it says what is wrong.
    """
    from earmark.cli.terminal import warn
    from earmark.takes.discovery import walk
    from earmark.takes.folder import is_take_or_wreck

    found: dict[Path, Path] = {}
    for path in paths:
        inside = []
        if path.is_dir() and not is_take_or_wreck(path):
            contents = walk(path)
            inside = contents.takes
            for warning in contents.warnings:
                warn(warning)
        for folder in inside or [path]:
            found.setdefault(folder.resolve(), folder)
    return list(found.values())


def for_each_take(
    folders: list[Path], doing: str, work: Callable[["Take", Callable[[float], None]], str]
) -> int:
    """Open each take and print the line that `work` gives for it. Returns the exit status.

    `work` gets the take and a progress callback. One failure does not stop the rest.
    """
    from earmark.cli.terminal import notice, say, warn

    failed = 0
    subject = folders[0] if len(folders) == 1 else count(len(folders), "take")
    with progress_bar(f"{doing} {subject}") as show:
        for done, folder in enumerate(folders):

            def progress(share: float, done: int = done) -> None:
                show((done + share) / len(folders))

            try:
                say(work(opened(folder, progress), progress))
            except (EarmarkError, OSError) as error:
                is_named = len(folders) == 1 or str(folder) in str(error)
                warn(str(error) if is_named else f"{folder}: {error}")
                failed += 1
            progress(1.0)
    if len(folders) > 1:
        notice(f"{len(folders) - failed} of {len(folders)} takes done, {failed} failed.")
    return int(failed > 0)


def opened(folder: Path, progress: Callable[[float], None] | None = None) -> "Take":
    """Open a take, showing the progress of any rebuilding, and saying if it is not whole."""
    from earmark.cli.terminal import warn
    from earmark.takes.recovery import open_take

    with nullcontext(progress) if progress else progress_bar(f"Rebuilding {folder}") as show:
        take = open_take(folder, show)
    if take.recording:
        warn(f"{folder} is still being recorded.")
    elif take.cautions:
        warn(f"{folder}: {' '.join(take.cautions)}")
    while take.notices:
        warn(take.notices.pop(0))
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
