"""Merges the detectors' detections into flags, so that a crackling disc gives only a few."""

from collections import Counter, deque
from dataclasses import dataclass, field
from typing import cast

from earmark.analysis.events import Flag, FlagKind
from earmark.dsp.faults.detection import Detection, Fault

# Detections closer than this are one flag. Hum comes and goes behind the music.
BRIDGE_SECONDS = {"click": 0.5, "clipping": 1.0, "dropout": 0.4, "hum": 20.0, "out_of_phase": 5.0}
STEADY_BRIDGE_SECONDS = 0.1
# A fault seen in so many seconds of the last minute is chronic, and longer breaks are bridged.
CHRONIC_KINDS = ("click", "clipping", "dropout")
CHRONIC_SECONDS, CHRONIC_WITHIN_SECONDS, CHRONIC_BRIDGE_SECONDS = 12, 60, 15.0
# The corners of these faults click, which is no news.
CLICKING_KINDS = ("clipping", "dropout")
SAME_PLACE_SECONDS = 0.01
UPDATE_SECONDS = 1.0


@dataclass(slots=True)
class _Draft:
    """One flag in the making. Times are frames."""

    start: int
    end: int
    closes: int = 0
    sent: int | None = None
    amounts: dict[Fault, float] = field(default_factory=dict)
    counts: Counter[Fault] = field(default_factory=Counter)


@dataclass(slots=True)
class _Track:
    """One kind of flag on one channel."""

    open: _Draft | None = None
    closed: deque[_Draft] = field(default_factory=lambda: deque(maxlen=4))
    seconds_seen: deque[int] = field(default_factory=lambda: deque(maxlen=CHRONIC_SECONDS))


class FlagMerger:
    """Takes detections as they are seen, and says at the end of each round what has changed."""

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._waiting: list[Detection] = []
        self._tracks: dict[tuple[str, int | None], _Track] = {}
        self._open: list[tuple[str, int | None]] = []

    def advance(self, now: int, seen: list[Detection]) -> list[Flag]:
        """Move on to frame `now`, given what has been seen since the last call."""
        self._waiting += seen
        if not self._waiting and not self._open:
            return []
        due = [each for each in self._waiting if self._due(each) <= now]
        self._waiting = [each for each in self._waiting if self._due(each) > now]
        flags = self._merge(due, now)
        for key in list(self._open):
            draft = cast(_Draft, self._tracks[key].open)
            if now > draft.closes:
                flags.append(self._close(key))
            elif draft.sent is None or now - draft.sent >= UPDATE_SECONDS * self._rate:
                draft.sent = now
                flags.append(self._flag(key, draft, ongoing=True))
        return flags

    def flush(self, seen: list[Detection]) -> list[Flag]:
        """Close everything, at the end of the take."""
        flags = self._merge(self._waiting + seen, now=0)
        self._waiting = []
        return flags + [self._close(key) for key in list(self._open)]

    def _due(self, detection: Detection) -> float:
        return detection.end + detection.fault.delay * self._rate

    def _merge(self, detections: list[Detection], now: int) -> list[Flag]:
        closed = []
        for detection in sorted(detections, key=self._due):
            if detection.fault.kind == "click" and self._explained(detection):
                continue
            key = detection.fault.kind, detection.channel
            track = self._tracks.get(key) or self._tracks.setdefault(key, _Track())
            bridge = round(self._bridge_seconds(track, detection) * self._rate)
            if track.open and detection.start > track.open.end + bridge:
                closed.append(self._close(key))
            self._extend(key, track, detection).closes = now + bridge
        return closed

    def _extend(self, key: tuple[str, int | None], track: _Track, detection: Detection) -> _Draft:
        draft, fault = track.open, detection.fault
        if draft is None:
            start = max(detection.start, track.closed[-1].end) if track.closed else detection.start
            draft = track.open = _Draft(start, max(start, detection.end))
            self._open.append(key)
        elif fault.delay and detection.start < draft.end + SAME_PLACE_SECONDS * self._rate:
            draft.end = max(draft.end, detection.end)  # Two detectors saw one event.
            return draft
        draft.end = max(draft.end, detection.end)
        draft.amounts[fault] = max(draft.amounts.get(fault, 0), detection.amount)
        draft.counts[fault] += 1
        return draft

    def _bridge_seconds(self, track: _Track, detection: Detection) -> float:
        kind, second, seen = detection.fault.kind, detection.end // self._rate, track.seconds_seen
        if second not in seen:
            seen.append(second)
        recurring = len(seen) == CHRONIC_SECONDS and second - seen[0] < CHRONIC_WITHIN_SECONDS
        if recurring and kind in CHRONIC_KINDS:
            return CHRONIC_BRIDGE_SECONDS
        return BRIDGE_SECONDS.get(kind, STEADY_BRIDGE_SECONDS)

    def _explained(self, click: Detection) -> bool:
        margin = SAME_PLACE_SECONDS * self._rate
        tracks = (self._tracks.get((kind, click.channel)) for kind in CLICKING_KINDS)
        return any(
            draft and draft.start - margin < click.end and click.start < draft.end + margin
            for track in tracks
            if track
            for draft in (track.open, *track.closed)
        )

    def _close(self, key: tuple[str, int | None]) -> Flag:
        track = self._tracks[key]
        draft, track.open = cast(_Draft, track.open), None
        track.closed.append(draft)
        self._open.remove(key)
        return self._flag(key, draft, ongoing=False)

    def _flag(self, key: tuple[str, int | None], draft: _Draft, ongoing: bool) -> Flag:
        kind, channel = key
        details = (fault.describe(draft.amounts[fault], n) for fault, n in draft.counts.items())
        return Flag(
            draft.start / self._rate,
            draft.end / self._rate,
            cast(FlagKind, kind),
            None if channel is None else channel + 1,
            "; ".join(details),
            ongoing,
        )
