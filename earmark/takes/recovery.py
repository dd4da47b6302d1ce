"""Opens a take, first mending whatever a crash or a lost file has left undone."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from earmark.errors import EarmarkError
from earmark.io.audio.checksum import Progress
from earmark.takes import journal
from earmark.takes.folder import (
    FLAGS,
    INFO,
    JOURNAL,
    TRACES,
    WINDOWS,
    is_take,
    is_take_or_wreck,
)
from earmark.takes.info import load_info
from earmark.takes.lock import changing, in_use
from earmark.takes.rebuild import rebuild, reopen_results
from earmark.takes.replacement import finish_swap
from earmark.takes.tables import digest
from earmark.takes.take import Take


def open_take(folder: Path | str, progress: Progress | None = None) -> Take:
    """Open a take, finishing it if it crashed and taking up what was typed in its table.

    One that another process is still writing opens as it stands, and cannot be edited. One on a
    disk that cannot be written to opens as with `read_take`. `progress` is called only if the
    audio has to be analysed again.
    """
    folder = Path(folder)
    try:
        finish_swap(folder)
    except OSError:  # an edit now would be lost when the swap is finished
        return read_take(folder)
    take = _load(folder)
    try:
        with changing(folder):
            if not take.recording:
                take.reconcile()
                _restore_derived_files(take)
            elif not in_use(folder) and take.recording:
                rebuild(take, progress)
    except OSError as error:
        if take.recording:
            raise EarmarkError(
                f"{folder} is unfinished, and cannot be completed where it is: {error.strerror}. "
                "Copy it to a disk that has room and can be written to."
            ) from error
        return read_take(folder)
    return take


def read_take(folder: Path | str) -> Take:
    """A take with all its corrections, typed ones too, read without changing anything on disk.

    It cannot be edited. One that crashed is read as it stands, with `recording` still true.
    """
    take = _load(Path(folder), read_only=True)
    with _reading():
        take.reconcile()
    return take


def _load(folder: Path, read_only: bool = False) -> Take:
    with _reading():
        if not is_take_or_wreck(folder):
            raise EarmarkError(_why_not_a_take(folder))
        return Take(folder, read_only=read_only)


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise EarmarkError(f"cannot read {error.filename}: {error.strerror}.") from error


def _why_not_a_take(folder: Path) -> str:
    if not folder.exists():
        return f"{folder} does not exist."
    if folder.is_dir():
        return f"{folder} is not a take: it has no {INFO} that Earmark wrote."
    if is_take(folder.parent):
        return f"{folder} is a file of a take. Give its folder, {folder.parent}."
    return f'{folder} is a file, and a take is a folder. Try: earmark analyse "{folder}" --out TAKE'


def _restore_derived_files(take: Take) -> None:
    folder, saved = take.folder, take.saved_info
    with suppress(OSError):
        if _is_lost(folder / WINDOWS) or _lacks_window_trace(take):
            reopen_results(take)[0].close()
    flags_lag = FLAGS in saved.digests and saved.digests[FLAGS] != digest(take.table(FLAGS))
    is_lost = _is_lost(folder / FLAGS) or load_info(folder) is None
    if flags_lag or is_lost or saved.journal_bytes != take.history.offset:
        take.try_to_save()


def _is_lost(path: Path) -> bool:
    """A power cut can leave a newly written file empty."""
    return not path.exists() or not path.stat().st_size


def _lacks_window_trace(take: Take) -> bool:
    return _is_lost(take.folder / TRACES / "windows.trace") and any(
        kind == "window" for kind, _ in journal.lines(take.folder / JOURNAL)
    )
