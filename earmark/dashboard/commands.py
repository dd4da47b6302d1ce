"""Parses, rate-limits and carries out the commands that clients send."""

import json
import math
import time
from collections.abc import Callable
from typing import Any

from earmark.dashboard.feed import Feed
from earmark.dashboard.messages import Record
from earmark.errors import EarmarkError
from earmark.takes.edits import parse_edit

MAX_BYTES = 2**14
# A held key repeats about 30 times a second.
MAX_PER_SECOND = 40
MAX_BURST = 100
SLOWEST_SPEED, FASTEST_SPEED = 0.25, 1000


def _is_count(value: Any) -> bool:
    return type(value) is int and value >= 0


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _is_speed(value: Any) -> bool:
    is_number = type(value) in (int, float)
    return value == "max" or (is_number and SLOWEST_SPEED <= value <= FASTEST_SPEED)


FIELDS: dict[str, dict[str, Callable[[Any], bool]]] = {
    "watch": {"deck": _is_count},
    "acknowledge": {"deck": _is_count, "alarm": _is_count},
    "edit": {"take": _is_text, "edit": lambda value: isinstance(value, dict)},
    "pause": {"take": _is_text, "paused": lambda value: isinstance(value, bool)},
    "speed": {"take": _is_text, "speed": _is_speed},
    "next_take": {"take": _is_text},
    "stop": {"take": _is_text},
}


def parse(message: str | bytes) -> Record:
    try:
        command = json.loads(message) if isinstance(message, str) else None
    except (ValueError, RecursionError):
        command = None
    kind = command.get("type") if isinstance(command, dict) else None
    if command is None or not isinstance(kind, str) or kind not in FIELDS:
        raise EarmarkError(
            f'a command is a JSON object whose "type" is one of {", ".join(FIELDS)}.'
        )
    for name, is_valid in FIELDS[kind].items():
        if not is_valid(command.get(name)):
            raise EarmarkError(f'the command "{kind}" needs a valid "{name}".')
    return command


def action(command: Record, feed: Feed) -> Callable[[], object]:
    """The call that carries out a command. It may wait for the disk."""
    deck, take = feed.deck, feed.take
    actions: dict[str, Callable[[], object]] = {
        "acknowledge": lambda: deck.acknowledge(command["alarm"]),
        "edit": lambda: take.edit(parse_edit(command["edit"])),
        "pause": lambda: deck.pause(command["paused"]),
        "speed": lambda: deck.set_speed(
            math.inf if command["speed"] == "max" else command["speed"]
        ),
        "next_take": deck.next_take,
        "stop": deck.stop,
    }
    return actions[command["type"]]


class TokenBucket:
    """Limits the rate of one client's commands."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._tokens = float(MAX_BURST)
        self._last = clock()

    def spend(self) -> bool:
        now = self._clock()
        self._tokens = min(MAX_BURST, self._tokens + (now - self._last) * MAX_PER_SECOND) - 1
        self._last = now
        return self._tokens >= 0
