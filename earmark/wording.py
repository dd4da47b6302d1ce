"""Times, counts and lists, formatted for people."""

import unicodedata
from collections.abc import Sequence

NAMES_SHOWN = 5


def clock(seconds: float, decimals: int = 0) -> str:
    """12:03, or 1:12:03 from an hour on, as the dashboard writes it.

    Whole seconds are those that have passed, as on a player. Decimals are rounded.
    """
    minutes, rest = divmod(round(seconds, decimals) if decimals else round(seconds, 6) // 1, 60)
    hours, minutes = divmod(int(minutes), 60)
    tail = f"{rest:0{3 + decimals if decimals else 2}.{decimals}f}"
    return f"{hours}:{minutes:02}:{tail}" if hours else f"{minutes}:{tail}"


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def some(names: Sequence[str], most: int = NAMES_SHOWN) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


def spelling(text: str) -> str:
    """A name normalised for comparison: NFKC, case-folded, with single spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
