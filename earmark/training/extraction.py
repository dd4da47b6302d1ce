"""Listens to labelled recordings as the Analyser would, in flat memory and on every core."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from earmark.analysis.monitor import Monitor
from earmark.analysis.resampling import Resampler, as_frames
from earmark.dsp.arrays import Floats
from earmark.dsp.hop import HOP_SAMPLES, RATE
from earmark.errors import EarmarkError
from earmark.io.audio.reader import AudioFile
from earmark.models.model import Model
from earmark.runtime.workers import Failure, open_workers
from earmark.training.labels import Label, LabelledRecording, Warn
from earmark.training.observed import Observed, Part, observe
from earmark.training.windows import augmented, sounding
from earmark.wording import clock

Progress = Callable[[str, int, int], None]

READ_SECONDS = 2
EXCERPT_SECONDS = 12
MAX_EXCERPTS = 4
# Less audio than this is heard sooner than other processes would start.
WORTH_WORKERS_SECONDS = 1800
OVERHANG_SECONDS = 1.0


@dataclass(frozen=True, eq=False)
class ExtractedRecording:
    """For each of the recording's labels, a part, and the features of its augmented windows."""

    recording: LabelledRecording
    observed: Observed
    augmented: list[list[Floats]]
    warnings: list[str]


class _TrainingExcerpt(NamedTuple):
    part: int
    start: int
    end: int


def extract_all(
    model: Model,
    recordings: Sequence[LabelledRecording],
    warn: Warn,
    progress: Progress = lambda *_: None,
    copies: int = 0,
    jobs: int | None = None,
) -> list[ExtractedRecording]:
    """`copies` is the number of times that each excerpt is heard again, in other conditions."""
    total, done = sum(recording.seconds for recording in recordings), 0.0
    alone = jobs == 1 or len(recordings) == 1 or total * (1 + copies) < WORTH_WORKERS_SECONDS
    work, hearings = partial(_extract_numbered, model, copies), {}
    for number, hearing in _run(work, list(enumerate(recordings)), 1 if alone else jobs):
        hearings[number] = hearing
        done += hearing.recording.seconds
        progress("Minutes heard", math.ceil(done / 60), math.ceil(total / 60))
        for warning in hearing.warnings:
            warn(warning)
    return [hearings[number] for number in range(len(recordings))]


def extract(
    model: Model, recording: LabelledRecording, copies: int = 0, seed: int = 0
) -> ExtractedRecording:
    """Parts are on the performance's clock, which differs for a tape played off speed."""
    first, rng = recording.labels[0], np.random.default_rng(seed)
    factor = first.speed_factor
    parts = [Part(each.start * factor, each.end * factor, each.text) for each in recording.labels]
    excerpts = _excerpts(parts, recording.seconds * factor) if copies else []
    copied: dict[_TrainingExcerpt, list[Floats]] = {}

    def copy(excerpt: _TrainingExcerpt, signal: Floats) -> None:
        copied[excerpt] = [row for _ in range(copies) for row in augmented(model, signal, rng)]

    with AudioFile(recording.file, first.reading) as audio:
        observed = observe(model, _tapped(_mono(audio, first), excerpts, copy), parts)
    warnings = audio.warnings + _overhang(recording.labels, observed.seconds / factor)
    observed = replace(
        observed, parts=[part._replace(end=min(part.end, observed.seconds)) for part in parts]
    )
    return ExtractedRecording(recording, observed, _without_pauses(copied, observed), warnings)


def _extract_numbered(
    model: Model, copies: int, job: tuple[int, LabelledRecording]
) -> ExtractedRecording:
    return extract(model, job[1], copies, seed=job[0])


def _run(
    work: Callable[[tuple[int, LabelledRecording]], ExtractedRecording],
    jobs: list[tuple[int, LabelledRecording]],
    processes: int | None,
) -> Iterator[tuple[int, ExtractedRecording]]:
    if processes == 1:
        yield from ((job[0], work(job)) for job in jobs)
        return
    with open_workers(processes) as workers:
        for (number, recording), result in workers.run(work, jobs):
            if isinstance(result, Failure):
                raise EarmarkError(f"cannot use {recording.file.name}: {result.cause}")
            yield number, result


def _mono(audio: AudioFile, label: Label) -> Iterator[Floats]:
    try:
        monitor = Monitor(
            audio.rate, audio.channels, label.channel, **audio.channel_options(label.layout)
        )
    except EarmarkError as error:
        raise EarmarkError(f"{audio.path}: {error}") from error
    resampler = Resampler(audio.rate / label.speed_factor)
    for samples in audio.blocks(READ_SECONDS * audio.rate):
        yield resampler.push(monitor.push(as_frames(samples, audio.channels))[0])
    yield resampler.push(monitor.flush()[0], last=True)


def _excerpts(parts: Sequence[Part], seconds: float) -> list[_TrainingExcerpt]:
    """Equal pieces of each part, of which a long part gives only a few, evenly spread."""
    excerpts = []
    for index, part in enumerate(parts):
        length = min(part.end, seconds or part.start + EXCERPT_SECONDS) - part.start
        count = math.ceil(max(length, 0) / EXCERPT_SECONDS)
        edges = (np.linspace(part.start, part.start + length, count + 1) * RATE).astype(int)
        picked = np.linspace(0, count - 1, min(count, MAX_EXCERPTS)).astype(int)
        excerpts += [_TrainingExcerpt(index, edges[k], edges[k + 1]) for k in picked]
    return excerpts


def _tapped(
    blocks: Iterable[Floats],
    excerpts: list[_TrainingExcerpt],
    use: Callable[[_TrainingExcerpt, Floats], None],
) -> Iterator[Floats]:
    """Pass the blocks on, and hand over each excerpt once it has gone by."""
    waiting, held, position = deque(excerpts), [], 0
    for block in blocks:
        yield block
        while waiting and waiting[0].start < position + len(block):
            start, end = waiting[0].start - position, waiting[0].end - position
            held.append(block[max(start, 0) : max(end, 0)])
            if end > len(block):
                break
            use(waiting.popleft(), np.concatenate(held))
            held = []
        position += len(block)
    if held:
        use(waiting[0], np.concatenate(held))


def _without_pauses(
    copied: dict[_TrainingExcerpt, list[Floats]], observed: Observed
) -> list[list[Floats]]:
    """Keep those excerpts that sound in their middle half: alone, one cannot tell it is quiet."""
    centres = [np.array(sounding(observed, part)) * HOP_SAMPLES for part in observed.parts]
    rows: list[list[Floats]] = [[] for _ in observed.parts]
    for (part, start, end), features in copied.items():
        if (np.abs(centres[part] - (start + end) / 2) <= (end - start) / 4).any():
            rows[part] += features
    return rows


def _overhang(labels: Sequence[Label], seconds: float) -> list[str]:
    """Labels past the end were made for another recording, or are not in seconds."""
    for label in labels:
        end = f"{label.file.name} ends at {clock(seconds, 1)}"
        if label.start >= seconds:
            raise EarmarkError(
                f"{label.place}: the label starts at {clock(label.start, 1)}, but {end}. "
                "Check that the times are in seconds, and of this recording."
            )
        if seconds + OVERHANG_SECONDS < label.end < math.inf and label is labels[-1]:
            return [f"{label.place}: the label runs to {clock(label.end, 1)}, but {end}."]
    return []
