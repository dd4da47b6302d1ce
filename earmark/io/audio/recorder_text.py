"""The metadata that recorders write as text: iXML, GUANO, and lines in a `bext` description."""

import html
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from earmark.io.audio.metadata import Mark, Metadata, merged, moment, tidy_notes, whole_number
from earmark.limits import CHANNELS

_IXML_NOTES = (
    "PROJECT",
    "SCENE",
    "TAKE",
    "TAPE",
    "NOTE",
    "CIRCLED",
    "LOCATION_NAME",
    "LOCATION_GPS",
)
# Sound Devices, Zoom and others write lines such as "sSCENE=12A" and "zTRK1=Boom".
_DESCRIPTION_LINE = re.compile(r"(?:^|(?<=[\r\n]))[a-z]([A-Z][A-Z0-9]*)=([^\r\n]*)")
_AUDIOMOTH = re.compile(r"Recorded at ([\d:]{8})\S* (\d\d)/(\d\d)/(\d{4})(?: \(UTC([-+\d:]*)\))?")
_LAYOUTS = {
    ("M", "S"): "ms",
    ("MID", "SIDE"): "ms",
    ("M-MID_SIDE", "S-MID_SIDE"): "ms",
    ("W", "Y", "Z", "X"): "ambix",
    ("ACN0-SN3D", "ACN1-SN3D", "ACN2-SN3D", "ACN3-SN3D"): "ambix",
}


def decode(raw: bytes) -> str:
    """Text up to its first NUL. The standards say ASCII, and programs write UTF-8 or cp1252."""
    raw = raw.partition(b"\0")[0]
    try:
        return raw.decode("utf-8-sig").strip()
    except UnicodeDecodeError as error:
        # A field of fixed size can end in the middle of a letter.
        was_cut = error.end == len(raw) and not raw[: error.start].isascii()
        return raw.decode("utf-8" if was_cut else "cp1252", errors="ignore").strip()


def layout_named(tracks: Sequence[str]) -> str | None:
    return _LAYOUTS.get(tuple(name.upper() for name in tracks))


def parse_description(text: str) -> Metadata:
    notes = tidy_notes(_DESCRIPTION_LINE.findall(text))
    tracks = [name for name in notes if re.fullmatch(r"trk\d+", name)]
    names = tuple(notes.pop(name) for name in tracks)
    return Metadata(track_names=names, layout=layout_named(names), notes=notes)


def parse_comment(text: str) -> Metadata:
    """An AudioMoth states the time in a sentence, with the day before the month."""
    if not (match := _AUDIOMOTH.match(text)):
        return Metadata()
    time, day, month, year, zone = match.groups()
    return moment(f"{year}-{month}-{day}T{time}{'' if zone is None else zone or 'Z'}")


def parse_guano(text: str) -> Metadata:
    lines = (line.partition(":") for line in text.splitlines())
    notes = tidy_notes((name, value.replace("\\n", "\n")) for name, _, value in lines)
    originator = " ".join(filter(None, map(notes.get, ("make", "model"))))
    return replace(moment(notes.get("timestamp", "")), originator=originator, notes=notes)


def parse_ixml(text: str, rate: int) -> Metadata:
    """Read with patterns, since an XML parser refuses the bare `&` that recorders write."""
    text = re.sub(r"<!\[CDATA\[([^\]]{0,4000})\]\]>", lambda match: html.escape(match[1]), text)
    outside_tracks = text.partition("<TRACK_LIST>")[0] + text.partition("</TRACK_LIST>")[2]
    values = _values(outside_tracks)
    reference = _long(values, "BWF_TIME_REFERENCE_LOW", "BWF_TIME_REFERENCE_HIGH")
    stamp = _long(values, *(f"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_{half}" for half in ("LO", "HI")))
    if reference is None and stamp is not None:
        reference = stamp * rate // (whole_number(values.get("TIMESTAMP_SAMPLE_RATE", "")) or rate)
    own = Metadata(
        time_reference=reference,
        notes=tidy_notes((name, values.get(name, "")) for name in (*_IXML_NOTES, "USER")),
        marks=tuple(_sync_points(text, reference or 0)),
    )
    when = " ".join(values.get(f"BWF_ORIGINATION_{part}", "") for part in ("DATE", "TIME"))
    return merged([moment(when), own, _tracks(text)])


def _tracks(text: str) -> Metadata:
    tracks: dict[int, dict[str, str]] = {}
    for position, track in enumerate(_elements(text, "TRACK"), 1):
        index = whole_number(track.get("INTERLEAVE_INDEX", "")) or position
        if CHANNELS.allow(index):
            tracks.setdefault(index, track)
    ordered = [tracks.get(index + 1, {}) for index in range(max(tracks, default=0))]
    names, functions = ([each.get(key, "") for each in ordered] for key in ("NAME", "FUNCTION"))
    return Metadata(
        track_names=tuple(names) if any(names) else (),
        first_track=whole_number(tracks.get(1, {}).get("CHANNEL_INDEX", "")),
        layout=layout_named(functions) or layout_named(names),
    )


def _sync_points(text: str, time_reference: int) -> Iterator[Mark]:
    for point in _elements(text, "SYNC_POINT"):
        frame = _long(point, "SYNC_POINT_LOW", "SYNC_POINT_HIGH") or 0
        if point.get("SYNC_POINT_TYPE") == "ABSOLUTE":
            frame -= time_reference
        label = point.get("SYNC_POINT_COMMENT", "")
        # Unused entries are left at zero, and the length of the pre-roll is no mark.
        if (frame or label) and point.get("SYNC_POINT_FUNCTION") != "PRE_RECORD_SAMPLECOUNT":
            yield Mark(frame, label, whole_number(point.get("SYNC_POINT_EVENT_DURATION", "")) or 0)


def _elements(text: str, name: str) -> Iterator[dict[str, str]]:
    return (_values(part.partition(f"</{name}>")[0]) for part in text.split(f"<{name}>")[1:])


def _values(text: str) -> dict[str, str]:
    """The text of the first element of each name that holds no others."""
    found = re.findall(r"<(\w{1,60})>([^<]*)</\1>", text)
    return {name.upper(): _unescape(value).strip() for name, value in reversed(found)}


def _unescape(text: str) -> str:
    return re.sub(r"&#?\w{1,8};", lambda entity: html.unescape(entity[0]), text)


def _long(values: dict[str, str], low: str, high: str) -> int | None:
    """A 64-bit count that is written as two halves."""
    lower, upper = (whole_number(values.get(name, "")) for name in (low, high))
    return None if lower is None else lower + ((upper or 0) << 32)
