"""Analyses a whole file and writes nothing."""

from collections.abc import Iterator, Sequence
from typing import Any
from warnings import warn

from earmark.analysis.analyser import Analyser
from earmark.analysis.events import Event, Flag, Segment, Window
from earmark.io.audio.joining import JoinBy, StrPath, open_recording
from earmark.io.audio.opening import Track
from earmark.takes.reanalysis import analyse_audio
from earmark.takes.source_info import marker_flags


def events_of(
    path: StrPath | Sequence[StrPath],
    *,
    track: Track | None = None,
    join_by: JoinBy | None = None,
    **options: Any,
) -> Iterator[list[Event]]:
    """Every event of a recording, block by block, in flat memory. `options` are the Analyser's."""
    with open_recording(path, track, join_by) as audio:
        options = audio.channel_options() | options
        analyser = Analyser(audio.rate, audio.channels, **options)
        yield [*marker_flags(audio)]
        yield from analyse_audio(analyser, audio)
        for warning in (*analyser.warnings, *audio.warnings):
            warn(warning, stacklevel=2)


def analyse(path: StrPath | Sequence[StrPath], **options: Any) -> list[Event]:
    """The windows, segments and flags of a file, as the rows of its take would have them.

    Several paths are joined into one recording. `track` picks a sound track from 1, or "all".
    """
    return [
        event
        for events in events_of(path, **options)
        for event in events
        if isinstance(event, Window | Segment) or (isinstance(event, Flag) and not event.ongoing)
    ]
