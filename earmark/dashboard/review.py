"""A finished take, presented as a deck whose source has ended."""

from collections.abc import Callable
from typing import NoReturn

from earmark.errors import EarmarkError
from earmark.stream.deck import Deck, Status
from earmark.takes.take import Take


class Review:
    def __init__(self, take: Take) -> None:
        self.take = take
        self.name = take.name

    def status(self) -> Status:
        duration = self.take.duration
        return Status(
            state="ended",
            live=False,
            recording=False,
            elapsed=duration,
            analysed=duration,
            length=duration,
            speed=None,
            disk_seconds=None,
            alarms=(),
            error=None,
        )

    def subscribe(self, listener: object) -> Callable[[], None]:
        return lambda: None

    def _refuse(self, *arguments: object) -> NoReturn:
        raise EarmarkError(f"{self.name} is a finished take, so there is nothing to control.")

    acknowledge = next_take = pause = prepare = record = set_speed = stop = _refuse


DeckOrReview = Deck | Review
