"""The takes that clients may open: those in a folder, or those that the decks have finished."""

import threading
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from pathlib import Path
from typing import Self

from earmark.dashboard.messages import Record
from earmark.errors import EarmarkError
from earmark.stream.deck import Deck
from earmark.takes.colours import class_colours
from earmark.takes.discovery import walk
from earmark.takes.edits import Reviewed
from earmark.takes.folder import FLAGS, INFO, JOURNAL, SEGMENTS
from earmark.takes.recovery import open_take
from earmark.takes.summary import TakeSummary, summarise
from earmark.takes.take import Take

STRIP_CELLS = 200

Folders = dict[str, Path]


class TakeList:
    """Clients pick takes from this list by name, and a name never becomes a path. Thread-safe."""

    def __init__(self, name: str, find: Callable[[], Folders], decks: Sequence[Deck] = ()) -> None:
        self.name = name
        self._find, self._decks = find, decks
        self._lock = threading.Lock()
        self._rows: dict[str, tuple[object, Record]] = {}  # each with the stamp of its files
        self._marks = 0

    @classmethod
    def of_folder(cls, folder: Path, decks: Sequence[Deck] = ()) -> Self:
        return cls(folder.resolve().name, lambda: _named(folder, walk(folder).takes), decks)

    @classmethod
    def of_decks(cls, decks: Sequence[Deck]) -> Self:
        """Decks with a transport share a folder. Others write beside files that are not theirs."""
        if decks[0].out:
            return cls.of_folder(decks[0].out, decks)

        def find() -> Folders:
            folders = (outcome.folder for deck in decks for outcome in deck.outcomes)
            return {folder.name: folder for folder in folders if folder}

        return cls("takes", find, decks)

    def status(self) -> Record:
        """`revision` rises when this process changes the list. Others may change it unannounced."""
        finished = sum(len(deck.outcomes) for deck in self._decks)
        return {"name": self.name, "revision": finished + self._marks}

    def folders(self) -> Folders:
        running = {folder for deck in self._decks for folder in deck.unfinished}
        return {name: folder for name, folder in self._find().items() if folder not in running}

    def rows(self) -> list[Record]:
        """A row for each take, read again only if its files have changed."""
        with self._lock:
            self._rows = {name: self._row(name, folder) for name, folder in self.folders().items()}
            return [row for _, row in self._rows.values()]

    def open(self, name: str) -> Take:
        """It may take as long as an analysis, if the take crashed and has to be rebuilt."""
        if (folder := self.folders().get(name)) is None:
            raise EarmarkError(f'"{name}" is not in the list of takes.')
        take = open_take(folder)
        if take.recording:
            raise EarmarkError(f"{name} is still being recorded. Watch it in that dashboard.")
        return take

    def mark(self, name: str, reviewed: bool) -> None:
        self.open(name).edit(Reviewed(reviewed))
        self._marks += 1

    def _row(self, name: str, folder: Path) -> tuple[object, Record]:
        stamp = [_stamp(folder / file) for file in (INFO, JOURNAL, SEGMENTS, FLAGS)]
        known = self._rows.get(name)
        return known if known and known[0] == stamp else (stamp, _record(name, summarise(folder)))


def _named(root: Path, folders: Iterable[Path]) -> Folders:
    return {"/".join(folder.parts[len(root.parts) :]): folder for folder in folders}


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def _record(name: str, summary: TakeSummary) -> Record:
    info, strip = summary.info, _strip(summary)
    return {
        "name": name,
        "started": info.started if info else "",
        "duration": summary.duration,
        "strip": strip,
        "colours": class_colours([*(info.classes if info else ()), *(label for _, label in strip)]),
        "faults": summary.faults,
        "doubtful": summary.doubtful,
        "notes": summary.notes,
        "titles": summary.titles,
        "reviewed": summary.reviewed,
        "warning": " ".join(summary.cautions) or None,
        "error": summary.error,
    }


def _strip(summary: TakeSummary) -> list[tuple[float, str]]:
    """Runs of one label, each with the share of the take at which it ends."""
    if not summary.strip or not summary.strip[-1][1] > 0:
        return []
    length = summary.strip[-1][1]
    # One for each cell at most, so that a row is small however many segments there are.
    cells = {round(STRIP_CELLS * end / length): label for _, end, label in reversed(summary.strip)}
    runs = groupby(sorted(cells.items()), key=lambda cell: cell[1])
    return [(max(run)[0] / STRIP_CELLS, label) for label, run in runs]
