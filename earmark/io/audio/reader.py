"""Audio files, recognised by content and read in blocks."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import soundfile

from earmark.errors import EarmarkError
from earmark.io.audio.combined import InSequence, SideBySide
from earmark.io.audio.decoders import Blocks, Decoder, in_blocks
from earmark.io.audio.metadata import Metadata
from earmark.io.audio.opening import FileDecoder, Track
from earmark.io.audio.pcm import check_limits
from earmark.io.audio.samples import ARRAY_TYPES, Samples, as_float

Parts = tuple[tuple[str, ...], ...]


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """Which samples make up the recording that a path leads to.

    `track` counts a container's sound tracks from 1. `parts` names every file of a joined
    recording, relative to the folder of the first: a row for each stretch of time, holding its
    files in order of channel. Without `video_clock`, time starts at the first sound.
    """

    track: Track | None = None
    parts: Parts = ()
    video_clock: bool = True

    def rows(self, first: Path) -> list[list[Path]]:
        rows = [[first.parent / name for name in row] for row in self.parts] or [[first]]
        rows[0][0] = first
        return rows

    def paths(self, first: Path) -> list[Path]:
        return [path for row in self.rows(first) for path in row]

    def anchored(self, first: Path) -> "ReadOptions":
        """The same, with parts named by absolute paths."""
        rows = self.rows(first.resolve()) if self.parts else ()
        return replace(self, parts=tuple(tuple(map(str, row)) for row in rows))


DEFAULT_READING = ReadOptions()


class AudioFile:
    """A recording's samples as (frames, channels) of int16, int32 or float32.

    `frames` is only an estimate for a compressed file, and `warnings` can grow as it is read.
    """

    def __init__(self, path: Path | str, options: ReadOptions = DEFAULT_READING) -> None:
        self.path, self.options = Path(path), options
        self.warnings: list[str] = []
        self._readings = ExitStack()
        with self._explained():
            rows = options.rows(self.path)
            stretches = [self._open_row(row) for row in rows]
            names = [str(row[0]) for row in rows]
            self._decoder = InSequence(stretches, names) if rows[1:] else stretches[0]
        self.rate, self.channels = self._decoder.rate, self._decoder.channels
        self.sample_format = self._decoder.sample_format
        check_limits(str(self.path), self.rate, self.channels)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._readings.close()

    @property
    def frames(self) -> int:
        return self._decoder.frames

    @property
    def duration(self) -> float:
        return self.frames / self.rate

    @cached_property
    def metadata(self) -> Metadata:
        with self._explained():
            return self._decoder.metadata()

    def channel_options(self, layout: str | None = None) -> dict[str, Any]:
        """The Analyser's options that say what the channels are: `layout`, else what is stated."""
        stated = self.metadata
        if layout is None and len(stated.track_names) in (0, self.channels):
            fits = self.channels == (2 if stated.layout == "ms" else 4)
            layout = stated.layout if fits else None
        options = {"layout": layout, "channel_mask": stated.channel_mask}
        return {name: value for name, value in options.items() if value}

    def blocks(self, frames: int, *, exact: bool = False) -> Iterator[Samples]:
        """The whole recording in blocks of `frames`. With `exact`, 64-bit floats stay so."""
        return self._readings.enter_context(closing(self._blocks(0, frames, exact)))

    def read(self, start: int, count: int) -> Samples:
        """Up to `count` frames from frame `start`. Several threads may read at once."""
        nothing = np.empty((0, self.channels), ARRAY_TYPES[self.sample_format])
        with closing(self._blocks(max(start, 0), max(count, 1), False)) as blocks:
            return next(blocks, nothing)[: max(count, 0)]

    def _blocks(self, start: int, frames: int, exact: bool) -> Blocks:
        narrow = self.sample_format == "f64" and not exact
        with self._explained(), closing(self._decoder.blocks(start, frames)) as pieces:
            for block in in_blocks(pieces, frames):
                yield as_float(block) if narrow else block

    def _open_row(self, paths: list[Path]) -> Decoder:
        track, video_clock = self.options.track, self.options.video_clock
        files = [FileDecoder(path, track, video_clock, self._warn) for path in paths]
        return SideBySide(files, list(map(str, paths))) if files[1:] else files[0]

    def _warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    @contextmanager
    def _explained(self) -> Generator[None, None, None]:
        try:
            yield
        except OSError as error:
            path = error.filename or self.path
            raise EarmarkError(f"cannot read {path}: {error.strerror or error}.") from error
        except soundfile.SoundFileError as error:
            raise EarmarkError(f"{self.path} is damaged: {error}") from error
