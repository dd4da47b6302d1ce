"""The name and notes of each deck's next take."""

import re
import threading
from contextlib import suppress
from pathlib import Path

from earmark.errors import EarmarkError
from earmark.io.atomic import writing_to
from earmark.stream.take_names import checked_name, counted_on, folded
from earmark.takes.edits import MAX_TEXT_CHARACTERS, one_line

MAX_NOTES = 100
_TAPE_NOTE = re.compile(r"tape([-_ ]?(number|no|nr|id)\.?)?", re.I)


class Day:
    """The folder that gets a run's takes, and what its decks' slates must not use twice."""

    def __init__(self, out: Path) -> None:
        self.out = out
        self.lock = threading.Lock()
        self.slates: list[Slate] = []
        self.tapes_recorded: set[str] = set()


class Slate:
    """Offers the last take's name and notes, counted on, or those the user sets. Thread-safe."""

    def __init__(self, day: Day, name: str, notes: dict[str, str]) -> None:
        self.out = day.out
        self._day = day
        with day.lock:
            self.name, self.notes = self._free_name(name), notes
            day.slates.append(self)
        self._notes_were_set = False

    def prepare(self, name: str | None, notes: dict[str, str] | None) -> None:
        """Set the name, all of the notes, or both. A refusal changes nothing."""
        name = None if name is None else checked_name(name)
        notes = None if notes is None else _checked_notes(notes)
        with self._day.lock:
            if name and folded(name) in self._names_in_use():
                free = self._free_name(name)
                raise EarmarkError(f'the name "{name}" is taken. Choose another, such as {free}.')
            self.name = name or self.name
            if notes is not None:
                self.notes, self._notes_were_set = notes, True

    def claim(self) -> tuple[Path, dict[str, str]]:
        """Make the next take's folder, under a later name if its own has been taken since."""
        with self._day.lock, writing_to(self.out):
            self.out.mkdir(parents=True, exist_ok=True)
            self.name = self._free_name(self.name)
            (self.out / self.name).mkdir()
            return self.out / self.name, self.notes

    def move_on(self) -> None:
        """The take that was claimed has started, so offer the one after it."""
        with self._day.lock:
            self._day.tapes_recorded |= _tapes(self.notes)
            self.name, self._notes_were_set = self._free_name(self.name), False
        self.follow(self.notes)

    def follow(self, last_notes: dict[str, str]) -> None:
        """Offer the last take's notes, with any edits, unless the user has set the next ones."""
        with self._day.lock:
            if not self._notes_were_set:
                self.notes = {
                    key: self._next_tape(text) if _TAPE_NOTE.fullmatch(key) else text
                    for key, text in last_notes.items()
                }

    def _others(self) -> list["Slate"]:
        return [slate for slate in self._day.slates if slate is not self]

    def _names_in_use(self) -> set[str]:
        names = [slate.name for slate in self._others()]
        with suppress(OSError):
            names += [path.name for path in self.out.iterdir()]
        return set(map(folded, names))

    def _free_name(self, name: str) -> str:
        in_use = self._names_in_use()
        while folded(name) in in_use:
            name = counted_on(name) or f"{name}-2"
        return name

    def _next_tape(self, last: str) -> str:
        in_use = self._day.tapes_recorded.union(*(_tapes(one.notes) for one in self._others()))
        tape = counted_on(last)
        while tape in in_use:
            tape = counted_on(tape)
        return tape or last


def _tapes(notes: dict[str, str]) -> set[str]:
    return {text for key, text in notes.items() if _TAPE_NOTE.fullmatch(key)}


def _checked_notes(notes: dict[str, str]) -> dict[str, str]:
    """Each on one line. As in a take, a note with no text is no note."""
    texts = [*notes, *notes.values()]
    if len(notes) > MAX_NOTES or not all(
        isinstance(text, str) and len(text) <= MAX_TEXT_CHARACTERS for text in texts
    ):
        raise EarmarkError(
            f"a take has up to {MAX_NOTES} notes, each text of up to {MAX_TEXT_CHARACTERS} "
            "characters."
        )
    lines = {one_line(key).strip(): one_line(text).strip() for key, text in notes.items()}
    if lines.get(""):
        raise EarmarkError("a note needs a name, such as performer.")
    return {key: text for key, text in lines.items() if text}
