"""The transport's keys in the terminal."""

from earmark.cli.terminal import warn
from earmark.errors import EarmarkError
from earmark.stream.deck import Deck


class TransportKeys:
    """Gives Record, Stop and Next take to the deck that a digit has chosen."""

    def __init__(self, decks: list[Deck]) -> None:
        self._decks, self._chosen = decks, 0

    @property
    def legend(self) -> str:
        keys = "r record · s stop · n next take"
        if len(self._decks) > 1:
            keys = f"deck {self._chosen + 1}: {keys} · 1-{min(9, len(self._decks))} choose a deck"
        return f"{keys} · Ctrl-C quit"

    def press(self, key: str) -> None:
        deck = self._decks[self._chosen]
        if key in "123456789" and int(key) <= len(self._decks):
            self._chosen = int(key) - 1
        elif action := {"r": deck.record, "s": deck.stop, "n": deck.next_take}.get(key):
            try:
                action()
            except EarmarkError as error:
                warn(str(error))
