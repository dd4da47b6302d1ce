"""Finishes a take that crashed, from its journal and its audio."""

import json
import math
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

from earmark.analysis.events import Flag, Levels, Segment, Trace, Window
from earmark.errors import EarmarkError
from earmark.io.audio.checksum import Progress
from earmark.io.audio.wav_reader import read_layout, repair_sizes
from earmark.takes import journal
from earmark.takes.event_writer import EventWriter
from earmark.takes.fixity import changed_file
from earmark.takes.folder import (
    FLAGS,
    JOURNAL,
    SEGMENTS,
)
from earmark.takes.info import NOT_ANALYSED
from earmark.takes.journal import Record
from earmark.takes.journal_state import flag_key
from earmark.takes.reanalysis import analyse_audio, analyser_for
from earmark.takes.table_changes import journal_is_short
from earmark.takes.tables import keep_copy, read_bytes
from earmark.takes.take import Take
from earmark.takes.trace_layout import series_reader, window_values
from earmark.takes.writer import analyser_fields, conclude
from earmark.wording import clock

# A window that claims to lie further on than this is damaged, and would fill its trace with blanks.
MAX_WINDOW_GAP_SECONDS = 24 * 3600


def rebuild(take: Take, progress: Progress | None) -> None:
    """Hold `changing`. `progress` follows the new analysis of the audio."""
    lost = _keep_tables_of_lost_journal(take)
    journal.mend(take.folder / JOURNAL)
    frames = _frames_kept(take)
    seconds = frames / take.info.rate
    warnings = [
        f"The take did not end properly. It was rebuilt as far as {clock(seconds)}, "
        "from its journal and its audio.",
        *lost,
    ]
    try:
        _catch_up(take, frames, progress)
    except OSError:
        raise
    except Exception as error:  # whatever stopped the analysis then must not lock the take for ever
        warnings.append(f"{NOT_ANALYSED}: {error}")
        _settle(take, seconds)
    conclude(take, frames, None, warnings, state="recovered", ended_properly=False)


def _keep_tables_of_lost_journal(take: Take) -> list[str]:
    """The rebuilt tables will lack any edits that the journal has lost."""
    if not journal_is_short(take):
        return []
    rows = {name: read_bytes(take.folder / name).splitlines() for name in (SEGMENTS, FLAGS)}
    copies = [keep_copy(take.folder / name, "before").name for name in rows if rows[name][1:]]
    return [f"Part of its journal was lost. See {' and '.join(copies)}."] if copies else []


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
        if info.checksum and (changed := changed_file(take.audio_paths, info)):
            raise EarmarkError(f"{changed} has changed.")
        analyser = analyser_for(info)
        identity = analyser_fields(analyser.model, analyser.reference)
        if info.classes and info.classes != identity["classes"]:
            raise EarmarkError("the model no longer has the same classes.")
        if not info.classes:
            take.update(**identity)
        results, last_window = reopen_results(take)
        missing = _Missing(take, last_window)
        with closing(results):
            for events in analyse_audio(analyser, audio, frames, progress):
                results.write(missing.among(events))


def _settle(take: Take, end: float) -> None:
    """Without the audio, the last guess is the best there will be."""
    results, _ = reopen_results(take)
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


def reopen_results(take: Take) -> tuple[EventWriter, float]:
    """Results whose table holds the journal's windows again, and the time of the last of them."""
    results, last = EventWriter(take), -math.inf
    for kind, line in journal.lines(take.folder / JOURNAL):
        if kind == "window":
            with suppress(*journal.BAD_RECORD):
                window: Record = json.loads(line)
                values = window["level"], *window_values(window, take.info.classes)
                gap = window["time"] - max(last, 0)
                if not 0 <= gap < MAX_WINDOW_GAP_SECONDS or not all(map(_is_sound, values)):
                    continue
                results.restore(window)
                last = window["time"] + 10**-journal.DECIMALS
    return results, last


def _is_sound(value: float | None) -> bool:
    return value is None or abs(value) < 2**40
