"""Analyses a whole file and writes nothing."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any
from warnings import warn

from earmark.analysis.analyser import Analyser
from earmark.analysis.events import Event, Flag, Segment, Window
from earmark.io.audio.reader import AudioFile
from earmark.takes.reanalysis import analyse_audio


def events_of(path: str | PathLike[str], **options: Any) -> Iterator[list[Event]]:
    """Every event of a file, block by block, in flat memory. `options` are the Analyser's."""
    with AudioFile(Path(path)) as audio:
        yield from analyse_audio(Analyser(audio.rate, audio.channels, **options), audio)
        for warning in audio.warnings:
            warn(warning, stacklevel=2)


def analyse(path: str | PathLike[str], **options: Any) -> list[Event]:
    """The windows, segments and flags of a file, as the rows of its take would have them."""
    return [
        event
        for events in events_of(path, **options)
        for event in events
        if isinstance(event, Window | Segment) or (isinstance(event, Flag) and not event.ongoing)
    ]
