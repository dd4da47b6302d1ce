"""One run of ``earmark listen``, from opening the inputs to the review."""

import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from pathlib import Path

from earmark.cli import run_decks, summary
from earmark.cli.interrupts import Interrupts
from earmark.cli.terminal import say
from earmark.dashboard.server import Dashboard
from earmark.errors import EarmarkError
from earmark.io.atomic import writing_to
from earmark.runtime.first_run import when_compiling
from earmark.stream.capture.deck_spec import StandbySpec
from earmark.stream.deck import Deck
from earmark.stream.live_inputs import InputSpec, capturing
from earmark.stream.live_source import LiveSource
from earmark.stream.outcome import Outcome
from earmark.stream.settings import Settings
from earmark.stream.slate import Day, Slate
from earmark.stream.standby_deck import StandbyDeck
from earmark.takes.folder import is_take
from earmark.takes.overwrite import check_free
from earmark.wording import count

FIRST_TAKE = "take-001"


@dataclass(frozen=True, slots=True)
class ListenRun:
    """`notes` has an entry for each deck."""

    inputs: list[InputSpec]
    out: Path | None
    settings: Settings
    notes: list[dict[str, str]]
    recorded: bool
    force: bool
    standby: StandbySpec | None

    def run(self, host: str, port: int | None, browser: bool, fail_on: set[str]) -> int:
        """Returns the exit status. Nothing is replaced until every input has opened."""
        out = self.out or _named_by_time()
        if not self.standby:
            self._check_free(out)
        place = _folder_of_takes(out) if self.standby else nullcontext()
        with place, Interrupts() as stop, Dashboard(host, port) as dashboard:
            with capturing(self.inputs, self.recorded) as sources:
                decks = self._decks(sources, out)
                run_decks.serve(decks, dashboard, browser)
                with run_decks.kept_awake() if self.recorded else nullcontext():
                    _announce_compiling()
                    run_decks.run_decks(decks, stop)
            outcomes = [outcome for deck in decks for outcome in deck.outcomes]
            self._report(outcomes, out)
            status = summary.exit_status(outcomes, fail_on)
            if browser and any(outcome.folder for outcome in outcomes):
                run_decks.stay_for_review(dashboard, stop)
        return status

    def _folders(self, out: Path) -> list[Path]:
        decks = len(self.notes)
        return [out / f"deck-{deck + 1}" for deck in range(decks)] if decks > 1 else [out]

    def _check_free(self, out: Path) -> None:
        if len(self.notes) > 1 and (out.is_file() or is_take(out)):
            raise EarmarkError(f"{out} cannot hold a take for each deck. Choose another folder.")
        for folder in self._folders(out):
            check_free(folder, self.force)

    def _decks(self, sources: list[LiveSource], out: Path) -> list[Deck]:
        decks: list[Deck] = []
        day = Day(out)
        if not self.standby and any(map(is_take, self._folders(out))):
            # A model that will not load must leave the old take in place. The ring waits meanwhile.
            _announce_compiling()
            self.settings.analyser(sources[0].rate, sources[0].channels)
        for source, folder, notes in zip(sources, self._folders(out), self.notes, strict=True):
            if self.standby:
                name = FIRST_TAKE if folder == out else f"{folder.name}-{FIRST_TAKE}"
                slate = Slate(day, name, notes)
                decks.append(StandbyDeck(source, self.standby, slate, self.settings))
                say(f"Standby, and NOT recording, {source.name} ({source.pcm}). Takes go in {out}")
            else:
                decks.append(Deck(source, folder, self.settings, notes, self.force))
                doing = "Recording" if self.recorded else "Monitoring, and NOT recording,"
                say(f"{doing} {source.name} ({source.pcm}) into {folder}")
        return decks

    def _report(self, outcomes: list[Outcome], out: Path) -> None:
        """With a transport, the display has reported each take as it ended."""
        if not self.standby:
            for outcome in outcomes:
                summary.report(outcome)
        elif takes := sum(outcome.folder is not None for outcome in outcomes):
            say(f"Recorded {count(takes, 'take')} in {out}")
        else:
            say("Nothing was recorded.")


@cache
def _announce_compiling() -> None:
    """This loads numba, so it is put off until recording has started where that is possible."""
    when_compiling(lambda: summary.begin_first_run("No audio is lost."))


@contextmanager
def _folder_of_takes(out: Path) -> Iterator[None]:
    """Prove now, not at Record, that takes can be made here. A new folder left empty is removed."""
    if out.is_file() or is_take(out):
        raise EarmarkError(f"{out} cannot hold the takes of --standby. Choose another folder.")
    is_new = not out.exists()
    with writing_to(out):
        out.mkdir(parents=True, exist_ok=True)
        (probe := out / f".{os.getpid()}.part").touch()
        probe.unlink()
    try:
        yield
    finally:
        if is_new:
            with suppress(OSError):
                out.rmdir()


def _named_by_time() -> Path:
    stamp = f"{datetime.now():%Y-%m-%d_%H-%M-%S}"
    names = itertools.chain([stamp], (f"{stamp}_{number}" for number in itertools.count(2)))
    return next(Path(name) for name in names if not Path(name).exists())
