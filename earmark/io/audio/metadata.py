"""What a file says of its recording: when it was made, its tracks, notes and marks."""

import datetime
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

MAX_NOTES = 200
MAX_NOTE_CHARACTERS = 4000

# The default of EBU Tech 3285, and the zeros of QuickTime's, Windows's and Unix's clocks.
_UNSET_DATES = ("1858-11-17", "1904-01-01", "1601-01-01", "1970-01-01")
_DATE = re.compile(r"(\d{4})[-_:./ ]?(\d\d)[-_:./ ]?(\d\d)(?!\d)")
_TIME = re.compile(r"[T ]*(\d\d)[-_:. ](\d\d)[-_:. ](\d\d)(?:[.,]\d+)? ?(Z|[-+]\d\d?(?::?\d\d)?)?")
_TAGS_OF_NO_INTEREST = re.compile(
    r"major_brand|minor_version|compatible_brands|handler_name|vendor_id|duration|language"
    r"|encoder|software|itun.*|id3v2_priv.*|replaygain.*|metadata_block_picture"
)


class Mark(NamedTuple):
    """A cue point, or a region if it has a length. Both are counted in sample frames."""

    frame: int
    label: str = ""
    frames: int = 0


@dataclass(frozen=True, slots=True)
class Metadata:
    """A field that the file does not state is empty or None: nothing is guessed.

    `date` (2019-06-21) and `time` (14:30:00) are the recorder's clock, and `utc_offset` (+02:00)
    its zone. `time_reference` counts frames from midnight to the first sample.
    """

    date: str | None = None
    time: str | None = None
    utc_offset: str | None = None
    time_reference: int | None = None
    description: str = ""
    originator: str = ""
    originator_reference: str = ""
    coding_history: str = ""
    track_names: tuple[str, ...] = ()
    first_track: int | None = None  # the recorder's number for the file's first channel
    layout: str | None = None  # "ms" or "ambix", where the tracks are named so
    channel_mask: int | None = None
    notes: dict[str, str] = field(default_factory=dict)
    marks: tuple[Mark, ...] = ()

    def stated(self) -> dict[str, Any]:
        """The fields that are not empty."""
        values = ((each.name, getattr(self, each.name)) for each in fields(self))
        return {name: value for name, value in values if value or value == 0}

    def as_json(self) -> dict[str, Any]:
        """What a take keeps. The marks are left out, since they become flags."""
        stated = replace(self, marks=()).stated()
        return stated | ({"track_names": list(self.track_names)} if self.track_names else {})


def merged(sources: Iterable[Metadata]) -> Metadata:
    """Each field from the first source that states it, and the notes and marks of them all."""
    sources = list(sources)
    values: dict[str, Any] = {}
    for source in reversed(sources):
        values |= source.stated()
    # A date from one source and a time from another could make a moment that never was.
    dated = max(sources, key=lambda each: (bool(each.date), bool(each.time)), default=Metadata())
    values |= {"date": dated.date, "time": dated.time, "utc_offset": dated.utc_offset}
    values["notes"] = tidy_notes(note for each in sources for note in each.notes.items())
    values["marks"] = tuple(sorted({mark for each in sources for mark in each.marks}))
    return Metadata(**values)


def tidy_notes(notes: Iterable[tuple[str, str]]) -> dict[str, str]:
    """The first text under each lower-case name, within limits."""
    kept: dict[str, str] = {}
    for name, text in notes:
        if name.strip() and text.strip() and len(kept) < MAX_NOTES:
            kept.setdefault(name.strip().lower()[:100], text.strip()[:MAX_NOTE_CHARACTERS])
    return kept


def moment(text: str) -> Metadata:
    """The date, time and zone in ISO 8601, or with the other separators that `bext` allows."""
    try:
        day = _DATE.match(text := text.strip())
        date = datetime.date(*map(int, day.groups())).isoformat() if day else None
    except ValueError:
        date = None
    if not (day and date) or date in _UNSET_DATES:
        return Metadata()
    if clock := _TIME.match(text, day.end()):
        with suppress(ValueError):
            time = datetime.time(int(clock[1]), int(clock[2]), int(clock[3])).isoformat()
            return Metadata(date, time, _utc_offset(clock[4]))
    return Metadata(date)


def _utc_offset(zone: str | None) -> str | None:
    match = re.fullmatch(r"([-+])(\d\d?):?(\d\d)?", "+0" if zone == "Z" else zone or "")
    if not match or int(match[2]) > 14 or int(match[3] or 0) > 59:
        return None
    return f"{match[1]}{int(match[2]):02}:{match[3] or '00'}"


def whole_number(text: str) -> int | None:
    return int(text) if re.fullmatch(r"[0-9]{1,19}", text.strip()) else None


def from_tags(tags: Mapping[str, str]) -> Metadata:
    """Vorbis comments, ID3 and QuickTime keys, under the names that FFmpeg gives them."""
    notes = tidy_notes(
        note for note in tags.items() if not _TAGS_OF_NO_INTEREST.fullmatch(note[0].lower())
    )
    # A container's own `creation_time` stays a note: programs set it to the end of the
    # recording, or to the moment of an export.
    date = notes.get("origination_date") or notes.get("date", "")
    time = notes.get("origination_time") or notes.get("creation_time", "")
    mask = re.fullmatch(
        r"0[xX]([0-9a-fA-F]{1,8})", notes.pop("waveformatextensible_channel_mask", "")
    )
    rest = Metadata(
        time_reference=whole_number(notes.pop("time_reference", "")),
        coding_history=notes.pop("coding_history", ""),
        channel_mask=int(mask[1], 16) if mask else None,
        notes=notes,
    )
    apple = moment(notes.get("com.apple.quicktime.creationdate", ""))
    return merged([apple, moment(f"{date} {time}" if len(time) == 8 else date), rest])
