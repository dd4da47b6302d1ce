"""Parses and rate-limits the commands that clients send, and passes on those for a deck."""

import json
import math
import time
from collections.abc import Callable
from typing import Any

from earmark.dashboard.messages import Record
from earmark.dashboard.review import DeckOrReview
from earmark.errors import EarmarkError

MAX_BYTES = 2**14
# A held key repeats about 30 times a second.
MAX_PER_SECOND = 40
MAX_BURST = 100
SLOWEST_SPEED, FASTEST_SPEED = 0.25, 1000


def _is_count(value: Any) -> bool:
    return type(value) is int and value >= 0


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _is_switch(value: Any) -> bool:
    return isinstance(value, bool)


def _is_notes(value: Any) -> bool:
    return isinstance(value, dict) and all(map(_is_text, value.values()))


def _is_speed(value: Any) -> bool:
    is_number = type(value) in (int, float)
    return value == "max" or (is_number and SLOWEST_SPEED <= value <= FASTEST_SPEED)


Checks = dict[str, Callable[[Any], bool]]

FIELDS: dict[str, Checks] = {
    "watch": {"deck": _is_count},
    "acknowledge": {"deck": _is_count, "alarm": _is_count},
    "edit": {"take": _is_text, "edit": lambda value: isinstance(value, dict)},
    "pause": {"take": _is_text, "paused": _is_switch},
    "speed": {"take": _is_text, "speed": _is_speed},
    "next_take": {"take": _is_text},
    "stop": {"take": _is_text},
    # By deck, because a Record must never be refused for naming a take that has just changed.
    "record": {"deck": _is_count},
    "prepare": {"deck": _is_count},
    "open": {"name": _is_text},
    "close": {},
    "review": {"name": _is_text, "reviewed": _is_switch},
}
OPTIONAL_FIELDS: dict[str, Checks] = {
    "edit": {"ask": _is_switch},
    "record": {"name": _is_text, "notes": _is_notes},
    "prepare": {"name": _is_text, "notes": _is_notes},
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
    optional = OPTIONAL_FIELDS.get(kind, {})
    given = {name: check for name, check in optional.items() if command.get(name) is not None}
    for name, is_valid in (FIELDS[kind] | given).items():
        if not is_valid(command.get(name)):
            raise EarmarkError(f'the command "{kind}" needs a valid "{name}".')
    return command


def control(deck: DeckOrReview, command: Record) -> None:
    """Carry out a command to a deck. It may wait for the disk."""
    match command["type"]:
        case "acknowledge":
            deck.acknowledge(command["alarm"])
        case "pause":
            deck.pause(command["paused"])
        case "speed":
            deck.set_speed(math.inf if command["speed"] == "max" else command["speed"])
        case "prepare":
            deck.prepare(command.get("name"), command.get("notes"))
        case "record":
            deck.record(command.get("name"), command.get("notes"))
        case "next_take":
            deck.next_take()
        case "stop":
            deck.stop()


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
