"""Completes the header of a recorded take's master, since the capture process has no meters."""

from contextlib import suppress
from pathlib import Path

from earmark.analysis.loudness_summary import LoudnessSummary
from earmark.errors import EarmarkError
from earmark.io.audio.bwf_chunks import BextLoudness
from earmark.io.audio.bwf_writer import complete_header
from earmark.takes.folder import AUDIO
from earmark.takes.info import TakeInfo
from earmark.takes.trace_layout import SUMMARY_STEP_SECONDS, series_reader


def complete_master(folder: Path, info: TakeInfo) -> None:
    """Give a master that has just ended its loudness, and its MD5 if the recorder could not."""
    if info.kind != "file" and info.recorded:
        # The take is whole without these, so a master that cannot be changed is no failure.
        with suppress(OSError, EarmarkError):
            complete_header(folder / AUDIO, _metered_loudness(folder, info))


def _metered_loudness(folder: Path, info: TakeInfo) -> BextLoudness:
    """From the trace of levels, unless the analysis stopped before the recording did."""
    levels, summary = series_reader(folder, info, "levels"), LoudnessSummary()
    if (levels.rows + 1) * levels.step < info.duration:
        return BextLoudness()
    for start in range(0, int(levels.rows * levels.step) + 1, SUMMARY_STEP_SECONDS):
        rows = levels.read(start, start + SUMMARY_STEP_SECONDS).values.astype(float)
        summary.push(rows[:, info.channels : 2 * info.channels], rows[:, -4:-1])
    return summary.result()
