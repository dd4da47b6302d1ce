"""What a take learns from its source files: their description, checksums and marks."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from earmark.analysis.events import Flag
from earmark.io.audio.checksum import checksum_of, checksum_of_parts
from earmark.io.audio.metadata import Mark
from earmark.io.audio.reader import AudioFile
from earmark.takes.info import TakeInfo, source_stamp
from earmark.takes.journal import DECIMALS


def describe(audio: AudioFile) -> TakeInfo:
    """The start of a `take.json` for this audio."""
    options = audio.options
    # An earlier Earmark would read the first track of the first file, and say nothing.
    is_selection = options.parts or options.track not in (None, 1)
    return TakeInfo(
        str(audio.path),
        "file",
        audio.rate,
        audio.channels,
        audio.sample_format,
        source_stamp=source_stamp(options.paths(audio.path)),
        recorder=audio.metadata.as_json(),
        track=options.track,
        parts=options.parts,
        video_clock=options.video_clock,
        format_version=2 if is_selection else 1,
    )


def checksum_fields(paths: Sequence[Path]) -> dict[str, Any]:
    """The fields of `take.json` by which its audio is known."""
    checksums = tuple(map(checksum_of, paths))
    of_each = checksums if checksums[1:] else ()
    return {"checksum": checksum_of_parts(checksums), "part_checksums": of_each}


def marker_flags(audio: AudioFile) -> list[Flag]:
    """The recorder's marks. A flag is known by its start, so marks at one moment become one."""
    at_once: dict[float, list[Mark]] = defaultdict(list)
    for mark in audio.metadata.marks:
        if 0 <= mark.frame <= audio.frames:
            at_once[round(mark.frame / audio.rate, DECIMALS)].append(mark)
    flags = []
    for marks in at_once.values():
        end = min(max(mark.frame + mark.frames for mark in marks), audio.frames)
        labels = dict.fromkeys(" ".join(mark.label.split()) for mark in marks)
        detail = "; ".join(filter(None, labels))
        flags.append(Flag(marks[0].frame / audio.rate, end / audio.rate, "marker", None, detail))
    return flags
