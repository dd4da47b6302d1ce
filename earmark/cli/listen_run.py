"""One run of ``earmark listen``, from opening the inputs to the review."""

import itertools
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from earmark.cli import run_decks, summary
from earmark.cli.interrupts import Interrupts
from earmark.cli.terminal import notice, say
from earmark.dashboard.server import Dashboard
from earmark.errors import EarmarkError
from earmark.runtime.first_run import when_compiling
from earmark.stream.deck import Deck
from earmark.stream.live_inputs import InputSpec, capturing
from earmark.stream.live_source import LiveSource
from earmark.stream.settings import Settings
from earmark.takes.folder import is_take
from earmark.takes.overwrite import check_free


@dataclass(frozen=True, slots=True)
class ListenRun:
    inputs: list[InputSpec]
    out: Path | None
    settings: Settings
    notes: dict[str, str]
    recorded: bool
    force: bool

    def run(self, host: str, port: int | None, browser: bool, fail_on: set[str]) -> int:
        """Returns the exit status. Nothing is replaced until every input has opened."""
        folders = self._folders()
        with Interrupts() as stop, Dashboard(host, port) as dashboard:
            with capturing(self.inputs, self.recorded) as sources:
                decks = list(map(self._deck, sources, folders))
                run_decks.serve(decks, dashboard, browser)
                with run_decks.kept_awake() if self.recorded else nullcontext():
                    when_compiling(lambda: notice(f"{summary.COMPILING} No audio is lost."))
                    run_decks.run_decks(decks, stop)
            outcomes = [outcome for deck in decks for outcome in deck.outcomes]
            for outcome in outcomes:
                summary.report(outcome)
            status = summary.exit_status(outcomes, fail_on)
            if browser and any(outcome.folder for outcome in outcomes):
                run_decks.stay_for_review(dashboard, stop)
        return status

    def _folders(self) -> list[Path]:
        out = self.out or _named_by_time()
        count = sum(len(spec.decks) for spec in self.inputs)
        if count > 1 and (out.is_file() or is_take(out)):
            raise EarmarkError(f"{out} cannot hold a take for each deck. Choose another folder.")
        folders = [out / f"deck-{deck + 1}" for deck in range(count)] if count > 1 else [out]
        for folder in folders:
            check_free(folder, self.force)
        return folders

    def _deck(self, source: LiveSource, folder: Path) -> Deck:
        deck = Deck(source, folder, self.settings, self.notes, self.force)
        doing = "Recording" if self.recorded else "Monitoring, and NOT recording,"
        say(f"{doing} {source.name} ({source.pcm}) into {folder}")
        return deck


def _named_by_time() -> Path:
    stamp = f"{datetime.now():%Y-%m-%d_%H-%M-%S}"
    names = itertools.chain([stamp], (f"{stamp}_{number}" for number in itertools.count(2)))
    return next(Path(name) for name in names if not Path(name).exists())
