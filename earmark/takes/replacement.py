"""Moves a take out of the way of a new one, and swaps in a new analysis, losing nothing.

Only Earmark's own files move. The user's stay where they are, since one may be an input.
"""

import itertools
import shutil
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from earmark.errors import EarmarkError
from earmark.io.atomic import patiently
from earmark.takes.folder import AUDIO, REANALYSED, SET_ASIDE, TRACES, own_files
from earmark.takes.info import JOURNAL_RESCUED, TakeInfo
from earmark.takes.lock import changing, in_use, under_review
from earmark.takes.take import Take

REPLACED = ".replaced"  # inside a take: the one before it, until it has finished


@dataclass(frozen=True, slots=True)
class Displaced:
    """A take that has moved from `home` to `place`: for good if `is_kept`, else to be deleted."""

    home: Path
    place: Path
    is_kept: bool

    def put_back(self) -> None:
        _move_take(self.place, self.home)
        shutil.rmtree(self.place, ignore_errors=True)


def check_idle(folder: Path) -> None:
    """Refuse to replace a take that another process is using. Hold `changing`."""
    if in_use(folder):
        raise EarmarkError(f"{folder} is being recorded or analysed. Wait, or choose another.")
    if under_review(folder):
        raise EarmarkError(f"{folder} is open in a dashboard. Close that first.")


def make_way(folder: Path, new: TakeInfo) -> Displaced:
    """Move a take beside itself if it holds anything that analysis cannot make again."""
    _move_in(folder)
    drop_replaced(folder)
    if is_kept := holds_work(folder, new):
        home = folder.resolve() if folder.is_symlink() or folder.name in ("", "..") else folder
        names = (home.with_name(f"{home.name}{SET_ASIDE}{number}") for number in itertools.count(1))
        place = next(name for name in names if not name.exists())
    else:
        place = folder / REPLACED
    place.mkdir()
    displaced = Displaced(folder, place, is_kept)
    try:
        _move_take(folder, place)
    except OSError:  # on Windows, another program has one of its files open
        displaced.put_back()
        raise
    return displaced


def holds_work(folder: Path, new: TakeInfo | None = None) -> bool:
    """Whether a take holds a master, a correction, or a note that the `new` one lacks."""
    try:
        take = Take(folder, read_only=True)
        take.reconcile()
    except (OSError, EarmarkError):  # what cannot be read cannot be judged worthless
        return True
    info, history = take.info, take.history
    return bool(
        (folder / AUDIO).exists()
        or info.kind != "file"
        or history.steps_made
        or any(JOURNAL_RESCUED in warning for warning in info.warnings)
        or take.has_unread_typing()
        or (new and info.notes.keys() - new.notes.keys())
    )


def drop_replaced(folder: Path) -> None:
    shutil.rmtree(folder / REPLACED, ignore_errors=True)


def swap_in(folder: Path, draft: Path) -> None:
    """Put a draft's files in place of the take's. Hold `changing`.

    One rename decides it: after a crash, `finish_swap` moves in whatever is left.
    """
    patiently(lambda: draft.rename(folder / REANALYSED))
    _move_in(folder)


def finish_swap(folder: Path) -> None:
    if (folder / REANALYSED).is_dir():
        with changing(folder):
            _move_in(folder)


def _move_in(folder: Path) -> None:
    if (folder / REANALYSED).is_dir():
        _move_take(folder / REANALYSED, folder)
        shutil.rmtree(folder / REANALYSED)


def _move_take(source: Path, target: Path) -> None:
    for path in own_files(source):
        moved = target / path.relative_to(source)
        moved.parent.mkdir(exist_ok=True)
        patiently(partial(path.replace, moved))
    with suppress(OSError):
        (source / TRACES).rmdir()
