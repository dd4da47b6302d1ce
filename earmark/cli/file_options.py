"""Options that say how audio files are to be read, and the recordings that they lead to."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from earmark.errors import EarmarkError
from earmark.wording import count, some

if TYPE_CHECKING:
    from earmark.io.audio import joining, opening

_FILES = "Files"
SETS_NAMED = 3

Track = Annotated[
    str | None,
    typer.Option(
        "--track",
        metavar="N|all",
        help="Which sound track of a video to read, counting from 1. Default: the first.",
        rich_help_panel=_FILES,
    ),
]
Layout = Annotated[
    Literal["stereo", "ms", "ambix", "discrete"] | None,
    typer.Option(
        "--layout",
        case_sensitive=False,
        metavar="LAYOUT",
        help="What the channels are: stereo, ms (mid and side), ambix or discrete.",
        rich_help_panel="Analysis",
    ),
]
Join = Annotated[
    bool,
    typer.Option(
        "--join",
        help="Make one take of the files of one recording, split in time or by channel.",
        rich_help_panel=_FILES,
    ),
]
JoinBy = Annotated[
    Literal["time", "channel"] | None,
    typer.Option(
        "--join-by",
        case_sensitive=False,
        metavar="time|channel",
        help="Join the files in this way, in the order given.",
        rich_help_panel=_FILES,
    ),
]
ListSkipped = Annotated[
    bool,
    typer.Option(
        "--list-skipped",
        help="Name every file of a folder that is not audio.",
        rich_help_panel=_FILES,
    ),
]


def parse_track(text: str | None) -> "opening.Track | None":
    if text is None:
        return None
    if text.lower() == "all":
        return "all"
    if not (text.isdecimal() and len(text) < 5 and int(text) > 0):
        raise typer.BadParameter(f'"{text}" is not a number from 1, or all.', param_hint="--track")
    return int(text)


def find_recordings(
    paths: Sequence[Path], join: bool, join_by: "joining.JoinBy | None", list_skipped: bool
) -> "list[joining.FileSet]":
    """The recordings in these files and folders, each once. Says what was joined or passed over."""
    from earmark.cli.terminal import notice, warn
    from earmark.io.audio.joining import FileSet

    files = _audio_files(paths, list_skipped)
    if not (join or join_by):
        _suggest_joining(files)
        return [FileSet(((file,),)) for file in files]
    found = _joined(files, join_by, are_named=not any(path.is_dir() for path in paths))
    for each in found:
        if each.parts:
            notice(f"Joining {each}.")
        for warning in each.warnings:
            warn(warning)
    return found


def _audio_files(paths: Sequence[Path], list_skipped: bool) -> list[Path]:
    from earmark.cli.terminal import notice, warn
    from earmark.takes.discovery import walk

    files: list[Path] = []
    others: list[Path] = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        contents = walk(path)
        files += contents.audio
        others += contents.others
        for warning in contents.warnings:
            warn(warning)
    if others:
        passed = f"Passed over {count(len(others), 'file')} with no audio"
        if list_skipped:
            notice("\n  ".join([f"{passed}:", *map(str, others)]))
        else:
            notice(f"{passed}: {some([path.name for path in others])}. See --list-skipped.")
    if not files:
        raise EarmarkError(f"there are no audio files in {', '.join(map(str, paths))}.")
    first_names: dict[Path, Path] = {}
    for file in files:
        first_names.setdefault(file.resolve(), file)
    return list(first_names.values())


def _joined(
    files: list[Path], by: "joining.JoinBy | None", are_named: bool
) -> "list[joining.FileSet]":
    """Files that were named are one recording. A folder may hold several."""
    from earmark.io.audio.joining import arrange, find_sets, look_separate

    if not (are_named or by):
        found = find_sets(files)
        if any(each.parts for each in found) or look_separate(files):
            return found
    return [arrange(files, by)]


def _suggest_joining(files: list[Path]) -> None:
    from earmark.cli.terminal import notice
    from earmark.io.audio.joining import find_sets

    sets = [each for each in find_sets(files) if each.parts]
    for each in sets[:SETS_NAMED]:
        notice(f"This looks like one recording in {each}. Add --join to make one take of it.")
    if more := len(sets[SETS_NAMED:]):
        notice(f"--join would also join {count(more, 'other recording')}.")
