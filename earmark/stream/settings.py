"""How audio is to be analysed. Every command gets its analysis from here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from earmark.analysis.analyser import Analyser, StagedAnalyser
    from earmark.analysis.events import Resemblance
    from earmark.analysis.level_run import Result


SEARCHED = ("archive", "tagger")


class SearchSink(Protocol):
    """Follows a take's events, and gives what its segments resemble as that becomes known."""

    def push(self, events: "list[Result]") -> "list[Resemblance]": ...

    def flush(self) -> "list[Resemblance]": ...


@dataclass(frozen=True, slots=True)
class Settings:
    """Plain values, since they go to worker processes, and into the take for its recovery."""

    model: str | None = None
    reference: str | None = None
    channel: int | None = None
    speed_factor: float = 1.0
    min_segment: float | None = None
    min_pause: float | None = None
    layout: str | None = None
    channel_mask: int | None = None  # a file's own
    archive: str | None = None
    tagger: str | None = None
    # Whether a second thread reads, meters and checks a file ahead of the rest.
    second_core: bool = False
    # Makes the search of an archive for one take. It must be picklable.
    make_search: "Callable[[Analyser], SearchSink] | None" = None

    def options(self) -> dict[str, Any]:
        """What a take keeps, to be analysed in the same way again."""
        names = ("model", "reference", "channel", "speed_factor")
        optional = ("min_segment", "min_pause", "layout", "channel_mask", *SEARCHED)
        given = [name for name in optional if getattr(self, name) is not None]
        return {name: getattr(self, name) for name in (*names, *given)}

    def analyser(self, rate: int, channels: int) -> "StagedAnalyser":
        """A new analysis for one take."""
        # Imported late, so that recording starts before numba is loaded.
        from earmark.analysis.analyser import StagedAnalyser

        options = {name: each for name, each in self.options().items() if name not in SEARCHED}
        return StagedAnalyser(rate, channels, **options, features=self.make_search is not None)
