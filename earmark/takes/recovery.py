"""Opens a take, first finishing it from its journal and its audio if it crashed."""

import json
import math
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from earmark.analysis.events import Flag, Levels, Segment, Trace, Window
from earmark.errors import EarmarkError
from earmark.io.audio.checksum import Progress, checksum_of
from earmark.io.audio.wav_reader import read_layout, repair_sizes
from earmark.takes import journal
from earmark.takes.csv_corrections import corrections
from earmark.takes.event_writer import EventWriter
from earmark.takes.folder import FLAGS, INFO, JOURNAL, SEGMENTS, WINDOWS, is_take
from earmark.takes.journal import Record
from earmark.takes.journal_state import flag_key
from earmark.takes.lock import changing, in_use
from earmark.takes.reanalysis import analyse_audio, analyser_for
from earmark.takes.take import Take
from earmark.takes.trace_layout import series_reader
from earmark.takes.writer import analyser_fields, conclude
from earmark.wording import clock


def open_take(folder: Path | str, progress: Progress | None = None) -> Take:
    """A take that another process is still writing opens as it stands, and cannot be edited.

    `progress` is called only if the audio has to be analysed again.
    """
    folder = Path(folder)
    if not is_take(folder) and not ((folder / INFO).is_file() and (folder / JOURNAL).is_file()):
        raise EarmarkError(_why_not_a_take(folder))
    try:
        take = Take(folder)
    except OSError as error:
        raise EarmarkError(f"cannot read {error.filename}: {error.strerror}.") from error
    if take.recording:
        try:
            with changing(folder):
                if not in_use(folder) and take.recording:
                    _rebuild(take, progress)
        except OSError as error:
            raise EarmarkError(
                f"{folder} is unfinished, and cannot be completed where it is: {error.strerror}. "
                "Copy it to a disk that has room and can be written to."
            ) from error
    elif _tables_are_stale(take):
        # A take on a read-only disk must still open.
        with suppress(OSError), changing(folder):
            if _is_lost(folder / WINDOWS):
                _reopen_results(take)[0].close()
            take.save()
    elif _was_corrected(take):
        take.edit_all(corrections(take))
    return take


def _why_not_a_take(folder: Path) -> str:
    if not folder.exists():
        return f"{folder} does not exist."
    if folder.is_dir():
        return f"{folder} is not a take: it has no {INFO} that Earmark wrote."
    if is_take(folder.parent):
        return f"{folder} is a file of a take. Give its folder, {folder.parent}."
    return f'{folder} is a file, and a take is a folder. Try: earmark analyse "{folder}" --out TAKE'


def _tables_are_stale(take: Take) -> bool:
    missing = any(_is_lost(take.folder / name) for name in (INFO, WINDOWS, SEGMENTS, FLAGS))
    return missing or take.info.journal_bytes != take.history.offset


def _is_lost(path: Path) -> bool:
    """A power cut can leave a newly written file empty."""
    return not path.exists() or not path.stat().st_size


def _was_corrected(take: Take) -> bool:
    # Under the lock, or another process's edit could pass for a change to the table. A folder that
    # cannot be locked cannot be edited either.
    with suppress(OSError), changing(take.folder):
        return not _tables_are_stale(take) and next(corrections(take), None) is not None
    return False


def _rebuild(take: Take, progress: Progress | None) -> None:
    journal.mend(take.folder / JOURNAL)
    frames = _frames_kept(take)
    seconds = frames / take.info.rate
    warnings = [
        f"The take did not end properly. It was rebuilt as far as {clock(seconds)}, "
        "from its journal and its audio."
    ]
    try:
        _catch_up(take, frames, progress)
    except OSError:
        raise
    except Exception as error:  # whatever stopped the analysis then must not lock the take for ever
        warnings.append(f"The end of the take could not be analysed: {error}")
        _settle(take, seconds)
    conclude(take, frames, None, warnings, state="recovered", ended_properly=False)


def _frames_kept(take: Take) -> int:
    """All that was recorded, which can be far more than was analysed."""
    path = take.audio_path
    if take.info.recorded and path and path.exists():
        with suppress(EarmarkError):
            if layout := read_layout(path):
                if layout.promised != layout.frames:
                    repair_sizes(path, layout)
                return layout.frames
    frames = round(take.duration * take.info.rate)
    with suppress(EarmarkError):
        if frames and path and path.exists() and (layout := read_layout(path)):
            return min(frames, layout.frames)
    return frames


def _catch_up(take: Take, frames: int, progress: Progress | None) -> None:
    """Add what the journal lacks. Analysis gives the same events again, so the two halves join."""
    info = take.info
    with take.open_audio() as audio:
        if info.checksum and checksum_of(audio.path) != info.checksum:
            raise EarmarkError(f"{audio.path} has changed.")
        analyser = analyser_for(info)
        identity = analyser_fields(analyser.model, analyser.reference)
        if info.classes and info.classes != identity["classes"]:
            raise EarmarkError("the model no longer has the same classes.")
        if not info.classes:
            take.update(**identity)
        results, last_window = _reopen_results(take)
        missing = _Missing(take, last_window)
        with closing(results):
            for events in analyse_audio(analyser, audio, frames, progress):
                results.write(missing.among(events))


def _settle(take: Take, end: float) -> None:
    """Without the audio, the last guess is the best there will be."""
    results, _ = _reopen_results(take)
    with closing(results):
        guessed = take.history.guessed
        guessed = [*guessed[:-1], *(replace(last, end=end) for last in guessed[-1:])]
        results.write(_Missing(take, math.inf).among(guessed))


class _Missing:
    """Picks out the events that a crashed take had not yet stored."""

    def __init__(self, take: Take, last_window: float) -> None:
        history = take.history
        levels = series_reader(take.folder, take.info, "levels")
        self._last_window = last_window
        self._last_levels = (levels.rows + 1e-3) * levels.step
        self._committed = history.committed[-1].end if history.committed else 0.0
        self._closed = {key for key, flag in history.flags.items() if not flag.ongoing}

    def among(self, events: list[Any]) -> Iterator[Any]:
        for event in events:
            match event:
                case Segment() if round(event.end, journal.DECIMALS) > self._committed:
                    yield replace(event, start=max(event.start, self._committed))
                case Window() if event.time > self._last_window:
                    yield event
                case Levels() if event.time > self._last_levels:
                    yield event
                case Flag() if not event.ongoing and flag_key(event) not in self._closed:
                    yield event
                case Trace():
                    yield event


def _reopen_results(take: Take) -> tuple[EventWriter, float]:
    """Results whose table holds the journal's windows again, and the time of the last of them."""
    results, last = EventWriter(take), -math.inf
    for kind, line in journal.lines(take.folder / JOURNAL):
        if kind == "window":
            with suppress(ValueError, KeyError):
                window: Record = json.loads(line)
                results.tabulate([window])
                last = window["time"] + 10**-journal.DECIMALS
    return results, last
