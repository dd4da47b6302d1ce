"""The JSON that the server sends. docs/messages.md is its reference."""

import json
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from earmark import __version__
from earmark.analysis.events import Flag, Levels
from earmark.dashboard.review import DeckOrReview
from earmark.takes.colours import class_colours
from earmark.takes.edited_segments import EditedSegment
from earmark.takes.exports.formats import FORMATS
from earmark.takes.journal import as_record
from earmark.takes.resemblances import resemblances as final_resemblances
from earmark.takes.take import Take
from earmark.takes.trace_layout import STYLE_COLUMNS

VERSION = 1
# A segment's style is worked out again as it grows, and it may grow for hours.
MAX_STYLE_SECONDS = 600
STYLE_GROWTH_SECONDS = 5

Record = dict[str, Any]

encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


def fields_of(item: Any) -> Record:
    """Like `asdict`, without the deep copy that makes that slow."""
    return {name: getattr(item, name) for name in item.__dataclass_fields__}


def hello() -> Record:
    return {"type": "hello", "version": VERSION, "earmark": __version__}


def error(text: str, command_id: object = None) -> Record:
    return {"type": "error", "text": text, "id": command_id if type(command_id) is int else None}


def notice(text: str) -> Record:
    return {"type": "notice", "text": text}


def question(text: str, detail: str, commands: dict[str, Record]) -> Record:
    """`commands` holds what the client should send for each answer."""
    choices = [{"text": answer, "command": command} for answer, command in commands.items()]
    return {"type": "question", "text": text, "detail": detail, "choices": choices}


def take_header(take: Take, take_id: str, deck: int | None) -> Record:
    info = take.info
    return {
        "type": "take",
        "id": take_id,
        "deck": deck,
        "name": take.name,
        "source": info.source,
        "started": info.started,
        "rate": info.rate,
        "channels": info.channels,
        "sample_format": info.sample_format,
        "audible": take.audio_path is not None,
        "classes": list(info.classes),
        "colours": class_colours(info.classes),
        "exports": {name: form.description for name, form in FORMATS.items()},
    }


def take_details(take: Take, true_peak: float | None, problem: str | None) -> Record:
    """The `details` message. `true_peak` is the highest so far in dBTP, for an unfinished take."""
    info, undo = take.info, take.next_undo
    cautions = [] if take.recording else take.cautions
    warnings = [*info.warnings, *cautions, *take.notices, problem]
    return {
        "type": "details",
        "notes": info.notes,
        "warnings": list(dict.fromkeys(filter(None, warnings))),
        "can_undo": take.can_undo,
        "can_redo": take.can_redo,
        "undo": undo and undo.text,
        "reviewed": info.reviewed,
        "read_only": take.read_only,
        "colours": class_colours(take.labels),
        "loudness": info.levels.get("integrated"),
        "true_peak": max(info.levels.get("true_peak", []), default=true_peak),
    }


def deck_status(deck: DeckOrReview, channels: int, label: str | None, peak: float | None) -> Record:
    status = deck.status()
    return fields_of(status) | {
        "name": deck.name,
        "channels": channels,
        "speed": "max" if status.speed == math.inf else status.speed,
        "alarms": [fields_of(alarm) for alarm in status.alarms],
        "label": label,
        "peak": peak,
    }


def segment(style_of: Callable[[float, float], Record | None], piece: EditedSegment) -> Record:
    """A segment with its style. While it grows, its end is rounded so that `style_of` can cache."""
    length = piece.end - piece.start
    spare = length % STYLE_GROWTH_SECONDS if piece.provisional else 0
    return fields_of(piece) | {"style": style_of(piece.start, round(piece.end - spare, 3))}


def flags(take: Take) -> list[tuple[Flag, str]]:
    """Each with its verdict, so that a change to either is sent."""
    with take.lock:
        return [(flag, take.verdict(flag)) for flag in take.flags()]


def judged_flag(item: tuple[Flag, str]) -> Record:
    flag, verdict = item
    return fields_of(flag) | {"verdict": verdict}


def resemblances(take: Take) -> list[Record]:
    """The final resemblances on the segments as edited, and the latest guess at what is playing."""
    guesses = [record for record in take.records("resemblance")[-1:] if not record["final"]]
    records = [*map(as_record, final_resemblances(take)), *guesses]
    return [{key: value for key, value in each.items() if key != "type"} for each in records]


def typical_style(take: Take, start: float, end: float) -> Record | None:
    """The median of a stretch's style windows, if most of it has a style."""
    style = take.windows(max(start, end - MAX_STYLE_SECONDS), end).style
    styled = style[np.isfinite(style).all(axis=1)]
    if 2 * len(styled) <= len(style):
        return None
    medians = np.median(styled, axis=0).tolist()
    return {name: round(value, 3) for name, value in zip(STYLE_COLUMNS, medians, strict=True)}


def levels(reading: Levels) -> str:
    """The `levels` message as JSON. Most messages are this one, so it bypasses `encode`."""
    by_channel = ",".join(["{:.2f}"] * len(reading.peak)).format
    correlation = "null" if reading.correlation is None else f"{reading.correlation:.3f}"
    text = (
        f'{{"type":"levels","time":{reading.time:.6f},"peak":[{by_channel(*reading.peak)}],'
        f'"true_peak":[{by_channel(*reading.true_peak)}],"rms":[{by_channel(*reading.rms)}],'
        f'"momentary":{reading.momentary:.2f},"short_term":{reading.short_term:.2f},'
        f'"integrated":{reading.integrated:.2f},"correlation":{correlation}}}'
    )
    return encode(as_record(reading)) if "nan" in text or "inf" in text else text


def joined_levels(earlier: Levels, later: Levels) -> Levels:
    """The later reading with the higher peaks, so that none is missed."""
    return replace(
        later,
        peak=tuple(map(max, earlier.peak, later.peak)),
        true_peak=tuple(map(max, earlier.true_peak, later.true_peak)),
    )
