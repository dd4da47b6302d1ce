"""`earmark.features` and `earmark.FeatureStream`."""

import math
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any
from warnings import warn

import numpy as np
from numpy.typing import ArrayLike

from earmark.analysis.events import SILENCE, Event, Segment, Window
from earmark.analysis.feature_layout import SIGNAL_ROWS, Arrays
from earmark.api.stored_take import StoredTake, open_take
from earmark.errors import EarmarkError
from earmark.io.audio.joining import StrPath, open_recording
from earmark.limits import CHANNELS
from earmark.takes import feature_arrays
from earmark.takes.edited_segments import EditedSegment
from earmark.takes.feature_arrays import CONSTANTS, FINDINGS
from earmark.takes.reanalysis import MODEL_OPTIONS, SIGNAL_OPTIONS, analyse_audio
from earmark.takes.trace_layout import STYLE_COLUMNS, Windows

_ROWS = (*FINDINGS, *SIGNAL_ROWS)


class FeatureStream:
    """Turns a stream of samples into the arrays of `features`, a few rows at a time.

    `only` names the arrays to compute, and `options` are the Analyser's.
    """

    def __init__(
        self, rate: int, channels: int, *, only: str | Iterable[str] | None = None, **options: Any
    ) -> None:
        # Imported late, so that the arrays that a take stores need no numba.
        from earmark.analysis.feature_extractor import FeatureExtractor

        self._names = _chosen(only, _ROWS)
        judging = {name: options.pop(name) for name in MODEL_OPTIONS if name in options}
        if unknown := options.keys() - set(SIGNAL_OPTIONS):
            raise TypeError(f"there is no option {min(unknown)!r}")
        signals = [name for name in self._names if name in SIGNAL_ROWS]
        self._extractor = FeatureExtractor(rate, channels, signals, **options) if signals else None
        self._model = judging.get("model")
        self._analyser = None
        if len(signals) < len(self._names):
            from earmark.analysis.analyser import Analyser

            self._analyser = Analyser(rate, channels, **options, **judging)
        self._flushed = False

    @property
    def classes(self) -> tuple[str, ...]:
        """The class of each column of `probabilities`."""
        from earmark.models.model import load_model

        return tuple((self._analyser.model if self._analyser else load_model(self._model)).classes)

    def push(self, samples: ArrayLike) -> Arrays:
        """Take samples as `Analyser.push` does, and give each array's new rows, if any."""
        if self._flushed:
            raise ValueError("this FeatureStream has been flushed: make a new one")
        signals = self._extractor.push(samples) if self._extractor else {}
        return self._rows(signals, self._analyser.push(samples) if self._analyser else [])

    def flush(self) -> Arrays:
        """End the stream, and give the rows that are left."""
        self._flushed = True
        signals = self._extractor.flush() if self._extractor else {}
        return self._rows(signals, self._analyser.flush() if self._analyser else [])

    def _rows(self, arrays: Arrays, events: list[Event]) -> Arrays:
        if self._analyser:
            windows = _as_arrays([e for e in events if isinstance(e, Window)], self.classes)
            segments = [
                EditedSegment(each.start, each.end, each.label, each.confidence)
                for each in events
                if isinstance(each, Segment)
            ]
            arrays |= feature_arrays.findings(windows, segments)
        return {name: arrays[name] for name in self._names}


def features(
    source: StrPath | Sequence[StrPath] | StoredTake | ArrayLike,
    rate: int | None = None,
    *,
    only: str | Iterable[str] | None = None,
    **options: Any,
) -> Arrays:
    """The arrays of the `features` export by name, for a file, a take, or samples at a `rate`.

    `only` names the arrays to compute, and `options` are the Analyser's.
    """
    names = _chosen(only, (*CONSTANTS, *_ROWS))
    arrays = _of_source(source, rate, names, options)
    if only is None:  # like the export, which leaves out what the audio is too short for
        names = [n for n in names if n not in SIGNAL_ROWS or len(arrays.get(n, ()))]
    return {name: arrays[name] for name in names}


def _of_source(source: Any, rate: int | None, names: list[str], options: dict[str, Any]) -> Arrays:
    first = source[0] if isinstance(source, list | tuple) and source else source
    if isinstance(source, tuple) and len(source) == 2 and isinstance(first, np.ndarray):
        source, rate = source  # as `soundfile.read` and `librosa.load` give them
    if not isinstance(first, str | PathLike | StoredTake):
        return _of_samples(np.asarray(source), rate, names, options)
    if rate is not None:
        raise ValueError("a file or a take has its own rate. To choose arrays, pass only=[...]")
    if first is not source or not (isinstance(source, StoredTake) or Path(source).is_dir()):
        return _of_file(source, names, options)
    if options:
        raise ValueError(f"a take keeps its own options: leave out {', '.join(options)}")
    return _of_take(source if isinstance(source, StoredTake) else open_take(source), names)


def _of_samples(samples: np.ndarray, rate: int | None, names: list[str], options: Any) -> Arrays:
    if rate is None:
        raise ValueError("samples need their rate, as in features(samples, 44100)")
    channels = samples.shape[1] if samples.ndim == 2 else 1
    if samples.ndim not in (1, 2) or not CHANNELS.allow(channels):
        raise ValueError(
            f"samples must have the shape (frames,) or (frames, channels), not {samples.shape}. "
            "Transpose those from librosa"
        )
    stream = _stream(rate, channels, names, options)
    return _constants(stream, names) | _joined([stream.push(samples), stream.flush()])


def _of_file(
    path: StrPath | Sequence[StrPath], names: list[str], options: dict[str, Any]
) -> Arrays:
    with open_recording(path, options.pop("track", None), options.pop("join_by", None)) as audio:
        options = audio.channel_options(options.get("layout")) | options
        stream = _stream(audio.rate, audio.channels, names, options)
        arrays = _constants(stream, names) | _joined(list(analyse_audio(stream, audio)))
        for warning in audio.warnings:
            warn(warning, stacklevel=4)
    return arrays


def _of_take(stored: StoredTake, names: list[str]) -> Arrays:
    take = stored._take
    arrays = feature_arrays.constants(take.info.classes)
    arrays |= feature_arrays.findings(take.windows(), take.segments())
    signals = [name for name in names if name in SIGNAL_ROWS]
    # Asked for everything, a take that kept no audio gives what it has.
    if signals and (take.audio_path or len(names) < len(CONSTANTS) + len(_ROWS)):
        arrays |= _joined(list(feature_arrays.measure_again(take, signals)))
    return arrays


def _stream(rate: int, channels: int, names: list[str], options: Any) -> FeatureStream:
    return FeatureStream(rate, channels, only=[n for n in names if n in _ROWS], **options)


def _constants(stream: FeatureStream, names: list[str]) -> Arrays:
    return feature_arrays.constants(stream.classes if "classes" in names else ())


def _joined(blocks: list[Arrays]) -> Arrays:
    # Each array's blocks are let go of as it is joined, so that memory does not double.
    return {name: np.concatenate([block.pop(name) for block in blocks]) for name in [*blocks[0]]}


def _chosen(only: str | Iterable[str] | None, known: Sequence[str]) -> list[str]:
    names = known if only is None else [only] if isinstance(only, str) else list(only)
    for name in names:
        if name not in known:
            raise EarmarkError(f'there is no array "{name}". Arrays: {", ".join(known)}.')
    return list(dict.fromkeys(names))


def _as_arrays(windows: list[Window], classes: tuple[str, ...]) -> Windows:
    labels = tuple(dict.fromkeys((*classes, SILENCE)))
    shares = [[each.probabilities[name] for name in classes] for each in windows]
    style = [[getattr(each.style, name, math.nan) for name in STYLE_COLUMNS] for each in windows]
    return Windows(
        labels,
        np.array([each.time for each in windows], np.float64),
        np.array([labels.index(each.label) for each in windows], np.int64),
        np.array([each.level for each in windows], np.float32),
        np.array(shares, np.float32).reshape(-1, len(classes)),
        np.array(style, np.float32).reshape(-1, len(STYLE_COLUMNS)),
    )
