"""Writes one Broadcast WAV for each segment, with the very samples of the source."""

import hashlib
from collections.abc import Iterator
from contextlib import closing
from datetime import date, datetime, timedelta
from pathlib import Path

from earmark.dsp.meters.channel_layout import ChannelLayout, channel_layout
from earmark.io.audio.bwf_chunks import Bext
from earmark.io.audio.bwf_writer import BwfWriter
from earmark.io.audio.checksum import Progress
from earmark.io.audio.cutter import BLOCK_FRAMES, Cutter
from earmark.io.audio.metadata import Metadata
from earmark.io.audio.pcm import PcmFormat
from earmark.io.audio.samples import as_float
from earmark.takes.exports.selection import Selection
from earmark.takes.exports.tiers import caption
from earmark.takes.take import Take


def pieces_bytes(selection: Selection, names: dict[int, str]) -> int:
    info = selection.take.info
    frames = sum(len(selection.frames(selection.segments[number])) for number in names)
    return frames * PcmFormat(info.rate, info.channels, info.sample_format).frame_bytes


def write_pieces(
    selection: Selection, names: dict[int, str], folder: Path, progress: Progress | None
) -> list[Path]:
    """Write the segments that `names` holds the numbers of. The caller verifies the audio."""
    # Imported late, so that the other exports do not wait for numba.
    from earmark.analysis.standalone import FileLoudness

    with selection.take.open_audio() as audio:
        pcm = PcmFormat(audio.rate, audio.channels, audio.sample_format)
        roles, mask = channel_roles(selection.take), audio.metadata.channel_mask or 0
        cutter = Cutter(audio.blocks(BLOCK_FRAMES, exact=True))
        for number, name in names.items():
            segment, meter = selection.segments[number], FileLoudness(pcm.rate, roles)
            bext = _bext(selection, number, audio.metadata)
            with closing(BwfWriter(folder / name, pcm, bext, mask)) as writer:
                for samples in cutter.cut(selection.frames(segment)):
                    writer.write(pcm.encode(samples))
                    meter.push(as_float(samples))
                writer.loudness = meter.flush()
            if progress:
                progress(segment.end / selection.duration)
    return [folder / name for name in names.values()]


def channel_roles(take: Take) -> ChannelLayout:
    """What the take's channels were taken to be in its analysis."""
    info = take.info
    return channel_layout(
        info.channels, info.options.get("layout"), info.options.get("channel_mask", 0)
    )


def take_reference(take: Take, source: Metadata) -> str:
    """32 characters that tell a take's pieces from those of another, even of the same name."""
    # A recording has its start before it has a checksum, and may be split meanwhile.
    started = take.info.kind != "file" and source.time_reference
    identity = take.name, f"{source.date} {started}" if started else take.info.checksum
    return hashlib.sha256(ascii(identity).encode()).hexdigest()[:32]


def recorded_at(take: Take, source: Metadata) -> datetime | date | None:
    """When the audio was recorded, as far as it says. The day of an analysis is never that."""
    if source.date and source.time:
        return datetime.fromisoformat(f"{source.date}T{source.time}")
    if source.date:
        return date.fromisoformat(source.date)
    return None if take.info.kind == "file" else datetime.fromisoformat(take.info.started)


def _bext(selection: Selection, number: int, source: Metadata) -> Bext:
    """The time reference lets an editor put the piece back where it came from."""
    take, segment = selection.take, selection.segments[number]
    info, frames = take.info, selection.frames(segment)
    started = recorded_at(take, source)
    if info.kind != "file" and isinstance(started, datetime):
        fraction = (source.time_reference or 0) % info.rate
        started += timedelta(seconds=(fraction + frames.start) / info.rate)
    notes = (f"{key}={text}" for key, text in info.notes.items())
    return Bext(
        "; ".join([caption(segment), *notes]),
        started,
        f"segment {number} of {take.name}",
        time_reference=(source.time_reference or 0) + frames.start,
        reference=take_reference(take, source),
        earlier_history=source.coding_history,
        title=segment.title,
        marks=tuple(_marks(selection, frames)),
    )


def _marks(selection: Selection, frames: range) -> Iterator[tuple[int, str]]:
    rate = selection.take.info.rate
    last = round(selection.duration * rate) - 1
    for flag in selection.redacted.flags:
        frame = min(round(flag.start * rate), last)
        if flag.kind == "marker" and frame in frames:
            yield frame - frames.start, flag.detail
