"""Divides the Analyser's events into pieces, and picks the hops of each that hold its music."""

import math
import sys
from collections import Counter, deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from earmark.analysis.events import SILENCE, WINDOW_STEP_SECONDS, Event, Features, Segment, Window
from earmark.archive.records import PieceSpan
from earmark.dsp.hop import HOP_SECONDS

if TYPE_CHECKING:
    from earmark.models.model import Model

ONE_PIECE_SECONDS = 120.0
# No boundary is committed this late, so older sound surely belongs to the piece that is open.
UNDECIDED_HOPS = 360
# A shorter gap is a breath or a rest, and cutting it out would break the rhythm.
MIN_GAP_HOPS = 6


class Classes(NamedTuple):
    """Which of a model's classes are music, and which are talk."""

    music: Collection[str]
    talk: Collection[str]

    @classmethod
    def of(cls, model: "Model") -> "Classes":
        # Imported late, so that only workers wait for numba.
        from earmark.models.model import OTHER

        return cls(model.music, set(model.classes) - {*model.music, OTHER})


class LabelledHop(NamedTuple):
    features: Features
    label: str


class HopLabeller:
    """Gives each `Features` event the label of the `Window` at its time.

    They cannot be paired by count: under a speed factor, the two come at different rates.
    """

    def __init__(self) -> None:
        self._waiting: deque[Features] = deque()
        self._window: Window | None = None

    def push(self, event: Event) -> list[LabelledHop]:
        if isinstance(event, Features):
            self._waiting.append(event)
        elif isinstance(event, Window):
            self._window = event
        return self._label_before(self._window.time + WINDOW_STEP_SECONDS if self._window else 0)

    def flush(self) -> list[LabelledHop]:
        return self._label_before(math.inf)

    def _label_before(self, time: float) -> list[LabelledHop]:
        hops, label = [], self._window.label if self._window else SILENCE
        while self._waiting and self._waiting[0].time < time:
            hops.append(LabelledHop(self._waiting.popleft(), label))
        return hops


class PieceMusic:
    """The first `seconds` of one piece's music, or all of it for 0, without talk and silence."""

    def __init__(self, classes: Classes, seconds: float) -> None:
        max_hops = math.ceil(seconds / HOP_SECONDS) or sys.maxsize
        self._classes = classes
        self._sounding, self._performed = _Excerpt(max_hops), _Excerpt(max_hops)

    def add(self, hop: LabelledHop) -> None:
        sounds = hop.label != SILENCE
        self._sounding.add(hop.features, sounds)
        self._performed.add(hop.features, sounds and hop.label not in self._classes.talk)

    def kept(self, label: str) -> list[Features]:
        """`label` is the piece's. It outweighs a model that hears mostly talk, as in a chant."""
        performed, sounding = self._performed.kept, self._sounding.kept
        overruled = label in self._classes.music and 2 * len(performed) < len(sounding)
        return sounding if overruled else performed


class PieceCollector:
    """Turns events into pieces with their music, in flat memory.

    The pieces are `spans` if given, else a short file whole, else the music segments.
    """

    def __init__(
        self, classes: Classes, seconds: float, spans: Sequence[PieceSpan] | None = None
    ) -> None:
        self._classes, self._seconds = classes, seconds
        self._given = spans is not None
        self._spans = deque(spans or ())
        self._labeller = HopLabeller()
        self._hops: deque[LabelledHop] = deque()
        self._music = PieceMusic(classes, seconds)

    def push(self, events: Iterable[Event]) -> Iterator[tuple[PieceSpan, list[Features]]]:
        for event in events:
            self._hops += self._labeller.push(event)
            if isinstance(event, Segment) and not self._given:
                self._spans.append(PieceSpan(event.start, event.end, event.label))
        while len(self._hops) > UNDECIDED_HOPS and self._hops[-1].features.time > ONE_PIECE_SECONDS:
            yield from self._assign_hop()

    def flush(self, duration: float) -> Iterator[tuple[PieceSpan, list[Features]]]:
        if not self._given and duration <= ONE_PIECE_SECONDS:
            whole = PieceSpan(0.0, round(duration, 3), self._main_label())
            self._spans, self._given = deque([whole]), True
        self._hops += self._labeller.flush()
        while self._hops:
            yield from self._assign_hop()
        while self._spans:
            yield from self._end_piece()

    def _main_label(self) -> str:
        seconds, music = Counter[str](), self._classes.music
        for span in self._spans:
            seconds[span.label] += round(span.end - span.start)
        return max(seconds, key=lambda name: (name in music, seconds[name]), default=SILENCE)

    def _assign_hop(self) -> Iterator[tuple[PieceSpan, list[Features]]]:
        hop = self._hops.popleft()
        while self._spans and hop.features.time >= self._spans[0].end:
            yield from self._end_piece()
        if hop.features.time >= self._spans[0].start if self._spans else not self._given:
            self._music.add(hop)

    def _end_piece(self) -> Iterator[tuple[PieceSpan, list[Features]]]:
        span, music = self._spans.popleft(), self._music
        self._music = PieceMusic(self._classes, self._seconds)
        if self._given or span.label in self._classes.music:
            yield span, music.kept(span.label)


class _Excerpt:
    """The first so many wanted hops, with the short gaps between them."""

    def __init__(self, max_hops: int) -> None:
        self.kept: list[Features] = []
        self._max_hops = max_hops
        self._gap: deque[Features] = deque(maxlen=MIN_GAP_HOPS)

    def add(self, features: Features, wanted: bool) -> None:
        if not wanted:
            self._gap.append(features)
            return
        bridged = self._gap if self.kept and len(self._gap) < MIN_GAP_HOPS else ()
        self.kept += [*bridged, features][: self._max_hops - len(self.kept)]
        self._gap.clear()
