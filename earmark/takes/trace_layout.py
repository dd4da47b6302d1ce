"""What each file in a take's `traces` folder holds."""

import math
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from earmark.analysis.events import (
    COLUMN_SECONDS,
    TRACE_BINS,
    WINDOW_STEP_SECONDS,
    Style,
)
from earmark.takes.folder import TRACES
from earmark.takes.info import TakeInfo
from earmark.takes.journal import Record
from earmark.takes.trace_file import Columns, Pooling, TraceReader, TraceWriter

LEVELS_PER_SECOND = 20
LEVEL_FLOOR_DB = -120.0
SUMMARY_STEP_SECONDS = 600
STYLE_COLUMNS = tuple(each.name for each in fields(Style))
POOLING: dict[str, Pooling] = {"mel": "mean", "chroma": "mean", "onset": "max", "pitch": "first"}


@dataclass(frozen=True, slots=True, eq=False)
class Windows:
    """Windows as arrays. `label` indexes `labels`, and `style` is NaN where there is none."""

    labels: tuple[str, ...]
    time: NDArray[np.float64]
    label: NDArray[np.int64]
    level: NDArray[np.float32]
    probabilities: NDArray[np.float32]
    style: NDArray[np.float32]


def _form(folder: Path, info: TakeInfo, name: str) -> tuple[Path, int, str, float]:
    """The path, width, type and step of a series."""
    path = folder / TRACES / f"{name}.trace"
    if name == "levels":
        # A reading covers a whole number of frames, which at 22,050 Hz is a little under 50 ms.
        return path, 3 * info.channels + 4, "<f2", info.rate // LEVELS_PER_SECOND / info.rate
    if name == "windows":
        return path, 2 + len(info.classes) + len(STYLE_COLUMNS), "<f4", WINDOW_STEP_SECONDS
    bins: dict[Any, int] = TRACE_BINS
    return path, bins[name], "|u1", COLUMN_SECONDS


def series_reader(folder: Path, info: TakeInfo, name: str) -> TraceReader:
    path, width, dtype, step = _form(folder, info, name)
    reader = TraceReader(path, width, dtype, step)
    reader.step = step  # Older headers round the step of the levels to 50 ms.
    return reader


def series_writer(folder: Path, info: TakeInfo, name: str) -> TraceWriter:
    (folder / TRACES).mkdir(exist_ok=True)
    blank = {"levels": LEVEL_FLOOR_DB, "windows": math.nan}.get(name, 0)
    return TraceWriter(*_form(folder, info, name), blank)


def window_values(window: Record, classes: tuple[str, ...]) -> list[float | None]:
    """The probabilities and style columns of a window's journal record."""
    style = window["style"] or {}
    return [*map(window["probabilities"].get, classes), *map(style.get, STYLE_COLUMNS)]


def as_windows(columns: Columns, labels: tuple[str, ...]) -> Windows:
    """Unpack rows of label, level and `window_values`, leaving out any that are blank."""
    kept = np.flatnonzero(~np.isnan(columns.values[:, 0]))
    rows, style = columns.values[kept], -len(STYLE_COLUMNS)
    time = columns.time + kept * columns.step
    label = rows[:, 0].astype(np.int64)
    return Windows(labels, time, label, rows[:, 1], rows[:, 2:style], rows[:, style:])


def summarise_levels(levels: TraceReader, channels: int) -> dict[str, Any]:
    """Peaks and RMS by channel in dBFS, and loudness in LUFS, over the whole take."""
    if not levels.rows:
        return {}
    end = levels.rows * levels.step
    maxima, power = [], np.zeros(channels)
    for start in range(0, math.ceil(end), SUMMARY_STEP_SECONDS):
        series = levels.read(start, start + SUMMARY_STEP_SECONDS).values.T.astype(float, order="C")
        maxima.append(np.fmax.reduce(series, axis=1, initial=-math.inf))
        power += (10 ** (series[2 * channels : 3 * channels] / 10)).sum(axis=1)
    highest = np.max(maxima, axis=0).round(2).tolist()
    return {
        "peak": highest[:channels],
        "true_peak": highest[channels : 2 * channels],
        "rms": (10 * np.log10(power / levels.rows)).round(1).tolist(),
        "max_momentary": round(highest[-4], 1),
        "max_short_term": round(highest[-3], 1),
        "integrated": round(float(levels.read(end - levels.step, end).values[-1, -2]), 1),
    }
