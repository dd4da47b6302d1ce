"""Segments as REAPER's regions and flags as its markers: in a project, or in a list to import."""

import csv
import io
from collections.abc import Iterator
from itertools import accumulate, pairwise
from pathlib import Path

from earmark.io.audio.reader import AudioFile
from earmark.takes.edits import one_line
from earmark.takes.exports.selection import Selection
from earmark.takes.exports.tiers import caption, flag_caption
from earmark.takes.tables import cell
from earmark.wording import clock

_SOURCE_TYPES = {
    **dict.fromkeys((".wav", ".bwf", ".rf64", ".w64", ".aif", ".aiff", ".caf"), "WAVE"),
    ".flac": "FLAC",
    ".mp3": "MP3",
    ".ogg": "VORBIS",
    ".opus": "OPUS",
}


def reaper(selection: Selection, out: Path) -> str:
    if out.suffix.lower() == ".csv":
        return _region_list(selection)
    return "".join(f"{line}\n" for line in _project(selection))


def _project(selection: Selection) -> Iterator[str]:
    take = selection.take
    yield '<REAPER_PROJECT 0.1 "6.0" 0'
    yield f"  SAMPLERATE {take.info.rate} 1 0"
    for number, segment in selection.segments.items():
        yield f"  MARKER {number} {segment.start:.6f} {_quoted(caption(segment))} 1"
        yield f'  MARKER {number} {segment.end:.6f} "" 1'
    for number, flag in enumerate(selection.flags, 1):
        yield f"  MARKER {number} {flag.start:.6f} {_quoted(flag_caption(flag))} 0"
    yield from _tracks(selection)
    yield ">"


def _tracks(selection: Selection) -> Iterator[str]:
    """Files that were joined by channel get a track each, and those joined in time an item."""
    take = selection.take
    if not take.audio_path:
        return
    rows = take.info.read_options.rows(take.audio_path)
    edges = [0.0, *accumulate(_seconds(row[0]) for row in rows[:-1]), selection.duration]
    for paths in zip(*rows, strict=False):
        yield "  <TRACK"
        yield f"    NAME {_quoted(paths[0].stem if rows[0][1:] else take.name)}"
        for path, (start, end) in zip(paths, pairwise(edges), strict=True):
            yield "    <ITEM"
            yield f"      POSITION {start:.9f}"
            yield f"      LENGTH {end - start:.9f}"
            # REAPER hands whatever it cannot read itself to its video decoder.
            yield f"      <SOURCE {_SOURCE_TYPES.get(path.suffix.lower(), 'VIDEO')}"
            yield f"        FILE {_quoted(str(path.resolve()))}"
            yield from ("      >", "    >")
        yield "  >"


def _seconds(path: Path) -> float:
    with AudioFile(path) as audio:
        return audio.duration


def _quoted(text: str) -> str:
    """REAPER has no escapes, but three kinds of quote. Text with all three loses its backticks."""
    text = one_line(text)
    mark = next((each for each in "\"'" if each not in text), "`")
    return mark + text.replace(mark, "'") + mark


def _region_list(selection: Selection) -> str:
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(("#", "Name", "Start", "End", "Length"))
    for number, segment in selection.segments.items():
        times = (
            clock(time, 3) for time in (segment.start, segment.end, segment.end - segment.start)
        )
        table.writerow((f"R{number}", cell(caption(segment)), *times))
    for number, flag in enumerate(selection.flags, 1):
        table.writerow((f"M{number}", flag_caption(flag), clock(flag.start, 3), "", ""))
    return text.getvalue()
