"""A sink of events that says what each music segment resembles, without holding up the analysis."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

from earmark.analysis.events import Event, Features, Provisional, Resemblance, Segment
from earmark.analysis.level_run import LevelRun, Result
from earmark.archive.matching import Matcher
from earmark.archive.piece_collector import UNDECIDED_HOPS, HopLabeller, LabelledHop, PieceMusic
from earmark.archive.records import DEFAULT_SECONDS

GUESS_SECONDS = 8
# Room for the music that an archive keeps of a piece, after a pause and an announcement.
OPENING_HOPS = 180


class LiveSearch:
    """Gives a `Resemblance` for each committed music segment and, if `guessing`, while it plays.

    One thread measures and another searches. So what queues behind a slow search is small, and only
    `flush` ever waits. A guess is skipped while there is other work.
    """

    def __init__(self, matcher: Matcher, guessing: bool = True) -> None:
        self._matcher, self._guessing = matcher, guessing
        self._measurer, self._searcher = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._labeller = HopLabeller()
        self._uncommitted: list[LabelledHop] = []
        self._asked: deque[tuple[Segment, bool, Future[Resemblance]]] = deque()
        self._latest: tuple[list[float], Future[Resemblance]] | None = None
        self._guessed_until = 0.0

    def push(self, events: Iterable[Result]) -> list[Resemblance]:
        """Take the Analyser's events, with its `Features`. Returns the results that are ready."""
        for event in events:
            if not isinstance(event, LevelRun):
                self._follow(event)
        return list(self._answers(wait=False))

    def flush(self) -> list[Resemblance]:
        """Wait for the remaining results."""
        answers = list(self._answers(wait=True))
        self._measurer.shutdown()
        self._searcher.shutdown()
        return answers

    def _follow(self, event: Event) -> None:
        self._uncommitted += self._labeller.push(event)
        del self._uncommitted[OPENING_HOPS:-UNDECIDED_HOPS]
        match event:
            case Segment(end=end):
                self._ask(event, final=True)
                self._guessed_until = end  # a final result replaces every guess
                self._uncommitted = [hop for hop in self._uncommitted if hop.features.time >= end]
            case Provisional(segments=(*_, playing)) if self._guess_is_due(playing):
                self._guessed_until = playing.end
                self._ask(playing, final=False)

    def _guess_is_due(self, playing: Segment) -> bool:
        waited = playing.end - max(playing.start, self._guessed_until)
        return self._guessing and not self._asked and waited >= GUESS_SECONDS

    def _ask(self, segment: Segment, final: bool) -> None:
        matcher = self._matcher
        if segment.label not in matcher.classes.music:
            return
        music = self._music_of(segment)
        times = [each.time for each in music]
        # Once a segment's opening has been heard, the question stays the same.
        if not self._latest or self._latest[0] != times:
            rows = self._measurer.submit(matcher.measure, music)
            self._latest = times, self._searcher.submit(lambda: matcher.compare(rows.result()))
        self._asked.append((segment, final, self._latest[1]))

    def _music_of(self, segment: Segment) -> list[Features]:
        """The hops that an archive would keep of it."""
        music = PieceMusic(self._matcher.classes, DEFAULT_SECONDS)
        for hop in self._uncommitted:
            if segment.start <= hop.features.time < segment.end:
                music.add(hop)
        return music.kept(segment.label)

    def _answers(self, wait: bool) -> Iterator[Resemblance]:
        while self._asked and (wait or self._asked[0][2].done()):
            segment, final, answer = self._asked.popleft()
            try:
                found = answer.result()
            except Exception as error:  # an archive on a disk that has gone must not end a take
                found = Resemblance(0, 0, {}, error=f"no search: {error!r}.")
            yield replace(found, start=segment.start, end=segment.end, final=final)
