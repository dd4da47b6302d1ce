"""An Analyser that also says what each music segment resembles, without waiting to find out."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from earmark.analysis.analyser import Analyser
from earmark.analysis.events import (
    Event,
    Features,
    Neighbour,
    Provisional,
    Resemblance,
    Segment,
    Window,
)
from earmark.archive.catalogue import Catalogue
from earmark.archive.extraction import UNDECIDED_HOPS, PieceCollector
from earmark.archive.feature_sets import FINGERPRINTS, SKETCHES, TOO_LITTLE_MUSIC, tagger_set
from earmark.archive.records import DEFAULT_SECONDS, PieceSpan
from earmark.archive.search import Search, SearchHit
from earmark.dsp.arrays import Floats
from earmark.errors import EarmarkError
from earmark.models.model import OTHER
from earmark.models.similarity.methods import DEFAULT_METHOD
from earmark.models.similarity.tagger import load_tagger

NEAREST = 5
GUESS_SECONDS = 8
# Room for the music that an archive keeps of a piece, after a pause and an announcement.
OPENING_HOPS = 180

Measured = dict[str, Floats]


class SearchingAnalyser(Analyser):
    """Adds a `Resemblance` for each committed music segment and, if `guessing`, while it plays.

    One thread measures and another searches. So what queues behind a slow search is small, and only
    `flush` ever waits. A guess is skipped while there is other work.
    """

    def __init__(
        self,
        rate: int,
        channels: int,
        *,
        archive: Path | None = None,
        tagger: Path | None = None,
        guessing: bool = True,
        **options: Any,
    ) -> None:
        super().__init__(rate, channels, **options, features=True)
        self._archive, self._guessing = archive, guessing
        self._tagger = load_tagger(tagger) if tagger else None
        self._sets = {SKETCHES, FINGERPRINTS} if archive else set()
        self._sets |= {tagger_set(self._tagger.method)} if self._tagger else set()
        self._measurer, self._searcher = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._unlabelled: deque[Features] = deque()
        self._uncommitted: list[tuple[Features, Window]] = []
        self._asked: deque[tuple[Segment, bool, Future[Resemblance]]] = deque()
        self._latest: tuple[list[float], Future[Resemblance]] | None = None
        self._guessed_until = 0.0

    def push(self, samples: ArrayLike) -> list[Event]:
        return [*self._follow(super().push(samples)), *self._answers(wait=False)]

    def flush(self) -> list[Event]:
        self._guessing = False
        events = [*self._follow(super().flush()), *self._answers(wait=True)]
        self._measurer.shutdown()
        self._searcher.shutdown()
        return events

    def _follow(self, events: list[Event]) -> Iterator[Event]:
        for event in events:
            match event:
                case Features():
                    self._unlabelled.append(event)
                    continue
                case Window() if self._unlabelled:
                    self._uncommitted.append((self._unlabelled.popleft(), event))
                    del self._uncommitted[OPENING_HOPS:-UNDECIDED_HOPS]
                case Segment():
                    self._ask(event, final=True)
                    self._guessed_until = event.end  # a final result replaces every guess
                    self._uncommitted = [h for h in self._uncommitted if h[0].time >= event.end]
                case Provisional(segments=(*_, playing)) if self._guess_is_due(playing):
                    self._guessed_until = playing.end
                    self._ask(playing, final=False)
            yield event

    def _guess_is_due(self, playing: Segment) -> bool:
        waited = playing.end - max(playing.start, self._guessed_until)
        return self._guessing and not self._asked and waited >= GUESS_SECONDS

    def _ask(self, segment: Segment, final: bool) -> None:
        if segment.label not in self.model.music:
            return
        music = self._music_of(segment)
        times = [each.time for each in music]
        # Once a segment's opening has been heard, the question stays the same.
        if not self._latest or self._latest[0] != times:
            measured = self._measurer.submit(self._measure, music)
            self._latest = times, self._searcher.submit(self._compare, measured)
        self._asked.append((segment, final, self._latest[1]))

    def _music_of(self, segment: Segment) -> list[Features]:
        """What an archive would keep of it."""
        talk = set(self.model.classes) - {*self.model.music, OTHER}
        span = PieceSpan(segment.start, segment.end, segment.label)
        cutter = PieceCollector(self.model.music, talk, DEFAULT_SECONDS, [span])
        heard = (event for hop in self._uncommitted for event in hop)
        [(_, music)] = [*cutter.push(heard), *cutter.flush(segment.end)]
        return music

    def _answers(self, wait: bool) -> Iterator[Resemblance]:
        while self._asked and (wait or self._asked[0][2].done()):
            segment, final, answer = self._asked.popleft()
            try:
                found = answer.result()
            except Exception as error:  # an archive on a disk that has gone must not end a take
                cause = error if isinstance(error, EarmarkError) else f"no search: {error!r}."
                found = Resemblance(0, 0, {}, error=str(cause))
            yield replace(found, start=segment.start, end=segment.end, final=final)

    def _measure(self, music: list[Features]) -> Measured:
        return {each.key: each.measure(music) for each in self._sets}

    def _compare(self, measuring: Future[Measured]) -> Resemblance:
        rows, tagger = measuring.result(), self._tagger
        if not all(map(len, rows.values())):
            raise EarmarkError(TOO_LITTLE_MUSIC)
        tags = tagger.tags(rows[tagger_set(tagger.method).key]) if tagger else {}
        found = self._search.nearest(rows, NEAREST) if self._search else []
        duplicate = next((_neighbour(each) for each in found if each.is_duplicate), None)
        return Resemblance(0, 0, tags, tuple(map(_neighbour, found)), duplicate)

    @cached_property
    def _search(self) -> Search | None:
        if not self._archive:
            return None
        with Catalogue(self._archive) as catalogue:
            tables = catalogue.features(SKETCHES), catalogue.features(FINGERPRINTS)
        return Search(*tables, DEFAULT_METHOD, self.reference)


def _neighbour(found: SearchHit) -> Neighbour:
    return Neighbour(**found.piece.identity(), distance=found.distance)
