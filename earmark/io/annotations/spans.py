"""The labelled span that every parser of annotation files gives, and the one parser of times."""

import re
import unicodedata
from dataclasses import dataclass

TITLE_SEPARATOR = ": "

_TIME = re.compile(
    r"(?:(\d{1,4}):)??(?:(\d{1,6}):)?(-?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d{1,2})?)"
    r"(?: ?s(?:ec)?)?"
)
# As in 1,234.5, 1.234,5 and 1 234,5. Without the decimals, 1,234 is a little over a second.
_THOUSANDS = re.compile(r"\d{1,3}([,. '])\d{3}(?!\1)[.,]\d+")


@dataclass(frozen=True, slots=True)
class Annotation:
    """A labelled stretch in seconds, and the line of its file on which it stands, from 1."""

    start: float
    end: float
    label: str
    line: int
    title: str = ""


Tiers = dict[str, list[Annotation]]


class BadLineError(Exception):
    """What is wrong, and where. The reader adds the name of the file."""

    def __init__(self, line: int, problem: str) -> None:
        super().__init__(f"line {line}: {problem}")


def parse_time(text: str) -> float | None:
    """Seconds from `83.5`, `83,5`, `83.5 s`, `1:23.5` or `0:01:23.5`."""
    if len(text) >= 64:
        return None
    text = unicodedata.normalize("NFKC", text).strip()
    if grouped := _THOUSANDS.fullmatch(text):
        text = text.replace(grouped[1], "")
    if not (match := _TIME.fullmatch(text)):
        return None
    hours, minutes, seconds = match.groups("0")
    return 3600 * int(hours) + 60 * int(minutes) + float(seconds.replace(",", "."))
