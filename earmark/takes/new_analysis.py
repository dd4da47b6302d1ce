"""Analyses a take again, and carries over everything that people gave it.

The new analysis is made in a hidden folder, and swapped in only once it is whole.
"""

import shutil
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from earmark.analysis.events import Resemblance, Segment
from earmark.errors import EarmarkError
from earmark.io.atomic import writing_to
from earmark.io.audio.checksum import Progress
from earmark.takes import journal
from earmark.takes.carry_over import carry_over, unrepeatable_flags
from earmark.takes.edited_segments import EditedSegment
from earmark.takes.event_writer import EventWriter
from earmark.takes.fixity import verify
from earmark.takes.folder import FLAGS, JOURNAL, SEGMENTS
from earmark.takes.info import JOURNAL_RESCUED, NOT_ANALYSED, TakeInfo, save_info
from earmark.takes.lock import ANALYSING, changing, lock
from earmark.takes.reanalysis import analyse_audio, analyser_for
from earmark.takes.recovery import open_take
from earmark.takes.replacement import check_idle, swap_in
from earmark.takes.resemblances import music_segments, stored_resemblances
from earmark.takes.take import Take
from earmark.takes.writer import analyser_fields, conclude

if TYPE_CHECKING:
    from earmark.analysis.analyser import Analyser

DRAFT = ".reanalysing"

# Finds what each segment resembles, given a take's new settings and its music segments.
Search = Callable[[TakeInfo, list[EditedSegment]], list[Resemblance]]


def reanalyse(
    take: Take,
    options: dict[str, Any] | None = None,
    search: Search | None = None,
    progress: Progress | None = None,
) -> Take:
    """The take with a new analysis, of the whole file if the last was interrupted.

    `options` replace those that it was made with. Without `search`, it keeps the tags and nearest
    recordings that it has. If anything fails, the take is left as it was.
    """
    folder = take.folder
    if take.read_only:
        raise EarmarkError(f"{folder} cannot be written to. Copy it to a disk that can.")
    with writing_to(folder), _drafting(folder) as place:
        if take.info.checksum:
            verify(take)
        info = replace(take.info, options=take.info.options | (options or {}))
        with take.open_audio():  # a take without audio is refused before the model is loaded
            analyser = analyser_for(info)
        info = replace(info, **analyser_fields(analyser.model, analyser.reference))
        draft = _begin(place, take, info)
        _analyse(take, draft, analyser, progress)
        with changing(folder):
            take.reconcile()
            carry_over(take, draft)
            music = music_segments(draft)
            found = search(draft.info, music) if search else stored_resemblances(take)
            with (place / JOURNAL).open("ab") as file:
                journal.append(file, map(journal.as_record, found))
            if take.reconcile():
                raise EarmarkError(f"{folder / SEGMENTS} was changed meanwhile. Run this again.")
            _commit(take, draft)
    return open_take(folder)


@contextmanager
def _drafting(folder: Path) -> Iterator[Path]:
    busy, place = lock(folder, ANALYSING), folder / DRAFT
    with changing(folder):
        check_idle(folder)
        busy.acquire()
    try:
        shutil.rmtree(place, ignore_errors=True)
        place.mkdir()
        yield place
    finally:
        shutil.rmtree(place, ignore_errors=True)
        busy.release()


def _begin(place: Path, take: Take, info: TakeInfo) -> Take:
    if info.partial:
        info = replace(info, warnings=(), state="finished", ended_properly=True)
    outdated = (JOURNAL_RESCUED, NOT_ANALYSED)
    warnings = tuple(each for each in info.warnings if not each.startswith(outdated))
    info = replace(info, warnings=warnings, journal_bytes=0, digests={})
    save_info(place, info)
    # Undoing a note goes back to the notes of the first line, by which readers also know a journal.
    first = {"notes": take.history.infos[0]["notes"], "made": datetime.now().isoformat()}
    journal.append_durably(place / JOURNAL, {"type": "info"} | info.as_json() | first)
    return Take(place, owned=True)


def _analyse(take: Take, draft: Take, analyser: "Analyser", progress: Progress | None) -> None:
    info, seconds = take.info, 0.0
    frames = None if info.partial else info.frames
    with take.open_audio() as audio, closing(EventWriter(draft)) as results:
        results.write(unrepeatable_flags(take))
        for events in analyse_audio(analyser, audio, frames, progress):
            results.write(events)
            seconds = max([seconds, *(each.end for each in events if isinstance(each, Segment))])
    conclude(draft, frames or round(seconds * info.rate), info.checksum, audio.warnings)


def _commit(take: Take, draft: Take) -> None:
    """The old tables stay, to be rewritten like any that lag, in case a spreadsheet holds one."""
    take.try_to_save()
    draft.update(journal_bytes=0, digests=take.saved_info.digests)
    for name in (SEGMENTS, FLAGS):
        (draft.folder / name).unlink(missing_ok=True)
    swap_in(take.folder, draft.folder)
