"""What a worker does with one file: knows it by its audio, cuts it, and measures each piece."""

import hashlib
import math
import sys
from collections import Counter, deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from earmark.analysis.events import SILENCE, Event, Features, Segment, Window
from earmark.archive.records import FeatureSet, Measured, PieceSpan, Recording
from earmark.dsp.hop import HOP_SECONDS
from earmark.io.audio.checksum import checksum_of
from earmark.io.audio.reader import AudioFile

ONE_PIECE_SECONDS = 120.0
# No boundary is committed this late, so older sound surely belongs to the piece that is open.
UNDECIDED_HOPS = 360
# A shorter gap is a breath or a rest, and cutting it out would break the rhythm.
SHORTEST_GAP_HOPS = 6
READ_SECONDS = 2


class ExtractionJob(NamedTuple):
    """`is_new` is false where the pieces are already entered, and only lack these `sets`."""

    recording: Recording
    sets: tuple[FeatureSet, ...]
    is_new: bool = True


class ExtractionResult(NamedTuple):
    pieces: list[Measured]
    warnings: list[str]


def digest_of(file: Path) -> str:
    """It survives a new name and, in a WAV file, new metadata."""
    with AudioFile(file) as audio:
        identity = f"{audio.rate} {audio.channels} {checksum_of(file)}"
    return hashlib.sha256(identity.encode()).hexdigest()


def extract(job: ExtractionJob) -> ExtractionResult:
    # Imported late, so that only workers wait for numba.
    from earmark.analysis.analyser import Analyser
    from earmark.models.model import OTHER

    recipe, pieces, frames = job.recording.recipe, [], 0

    def measure(cuts: Iterable[tuple[PieceSpan, list[Features]]]) -> None:
        for span, music in cuts:
            pieces.append(Measured(span, {each.key: each.measure(music) for each in job.sets}))

    with AudioFile(job.recording.file) as audio:
        analyser = Analyser(
            audio.rate,
            audio.channels,
            model=recipe.model,
            channel=recipe.channel,
            speed_factor=recipe.speed_factor,
            features=True,
        )
        model = analyser.model
        talk = set(model.classes) - {*model.music, OTHER}
        cutter = PieceCollector(model.music, talk, recipe.seconds, recipe.spans)
        for samples in audio.blocks(READ_SECONDS * audio.rate):
            frames += len(samples)
            measure(cutter.push(analyser.push(samples)))
        measure(cutter.push(analyser.flush()))
        measure(cutter.flush(frames / audio.rate))
    return ExtractionResult(pieces, audio.warnings)


class PieceCollector:
    """Turns the Analyser's events into pieces with their music, in flat memory."""

    def __init__(
        self,
        music: Collection[str],
        talk: Collection[str],
        seconds: float,
        spans: Sequence[PieceSpan] | None = None,
    ) -> None:
        self._music, self._talk = music, talk
        self._most_hops = math.ceil(seconds / HOP_SECONDS) or sys.maxsize
        self._given = spans is not None
        self._spans = deque(spans or ())
        self._features: deque[Features] = deque()
        self._labels: deque[str] = deque()
        self._start_piece()

    def push(self, events: Iterable[Event]) -> Iterator[tuple[PieceSpan, list[Features]]]:
        for event in events:
            if isinstance(event, Features):
                self._features.append(event)
            elif isinstance(event, Window):
                self._labels.append(event.label)
            elif isinstance(event, Segment) and not self._given:
                self._spans.append(PieceSpan(event.start, event.end, event.label))
        while len(self._features) > UNDECIDED_HOPS and self._features[-1].time > ONE_PIECE_SECONDS:
            yield from self._take_hop()

    def flush(self, duration: float) -> Iterator[tuple[PieceSpan, list[Features]]]:
        if not self._given and duration <= ONE_PIECE_SECONDS:
            whole = PieceSpan(0.0, round(duration, 3), self._main_label())
            self._spans, self._given = deque([whole]), True
        while self._features:
            yield from self._take_hop()
        while self._spans:
            yield from self._end_piece()

    def _main_label(self) -> str:
        seconds = Counter[str]()
        for span in self._spans:
            seconds[span.label] += round(span.end - span.start)
        return max(seconds, key=lambda name: (name in self._music, seconds[name]), default=SILENCE)

    def _take_hop(self) -> Iterator[tuple[PieceSpan, list[Features]]]:
        features = self._features.popleft()
        label = self._labels.popleft() if self._labels else SILENCE
        while self._spans and features.time >= self._spans[0].end:
            yield from self._end_piece()
        if features.time >= self._spans[0].start if self._spans else not self._given:
            self._sounding.add(features, label != SILENCE)
            self._performed.add(features, label != SILENCE and label not in self._talk)

    def _start_piece(self) -> None:
        self._sounding, self._performed = _Excerpt(self._most_hops), _Excerpt(self._most_hops)

    def _end_piece(self) -> Iterator[tuple[PieceSpan, list[Features]]]:
        span, kept = self._spans.popleft(), self._performed.kept
        # Someone has called this music, though the model hears mostly talk in it: a chant, say.
        if span.label in self._music and 2 * len(kept) < len(self._sounding.kept):
            kept = self._sounding.kept
        self._start_piece()
        if self._given or span.label in self._music:
            yield span, kept


class _Excerpt:
    """The first so many wanted hops, with the short gaps between them."""

    def __init__(self, most_hops: int) -> None:
        self.kept: list[Features] = []
        self._most_hops = most_hops
        self._gap: deque[Features] = deque(maxlen=SHORTEST_GAP_HOPS)

    def add(self, features: Features, wanted: bool) -> None:
        if not wanted:
            self._gap.append(features)
            return
        bridged = self._gap if self.kept and len(self._gap) < SHORTEST_GAP_HOPS else ()
        self.kept += [*bridged, features][: self._most_hops - len(self.kept)]
        self._gap.clear()
