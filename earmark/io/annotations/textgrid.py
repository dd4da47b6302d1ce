"""Praat TextGrids: long, short or chronological. The first two hold the same values in turn."""

import re
from collections.abc import Iterator

from earmark.io.annotations.spans import Annotation, BadLineError, Tiers, parse_time

CHRONOLOGICAL = "Praat chronological TextGrid text file"

# Text in quotes, a number that stands alone, or what Praat skips: a comment or any other word.
_TOKEN = re.compile(r'"((?:[^"]|"")*+)"|(-?[\d.][^\s"!]*)|![^\n]*|\[[^\]\n]{0,20}\]|[^\s"=\[]+')


def parse_textgrid(text: str) -> Tiers:
    values = _Values(text)
    if values.text() == CHRONOLOGICAL:
        return _chronological(values)
    if (kind := values.text()) != "TextGrid":
        raise BadLineError(values.line, f"this is Praat's {kind}, not a TextGrid.")
    values.time(), values.time()
    tiers: Tiers = {}
    for _ in range(0 if "<absent>" in text[:300] else values.count()):
        name, is_points = _tier_heading(values)
        spans = [_span(values, is_points) for _ in range(values.count())]
        if not is_points:
            tiers.setdefault(name, spans)
    values.expect_end()
    return tiers


def _chronological(values: "_Values") -> Tiers:
    """The tiers are declared first. Then each interval or point starts with its tier's number."""
    values.time(), values.time()
    headings = [_tier_heading(values) for _ in range(values.count())]
    spans: list[list[Annotation]] = [[] for _ in headings]
    while not values.is_at_end():
        if not 1 <= (number := values.count()) <= len(headings):
            raise BadLineError(values.line, f"there is no tier {number}.")
        spans[number - 1].append(_span(values, is_point=headings[number - 1][1]))
    tiers: Tiers = {}
    for (name, is_points), tier in zip(headings, spans, strict=True):
        if not is_points:
            tiers.setdefault(name, tier)
    return tiers


def _tier_heading(values: "_Values") -> tuple[str, bool]:
    """A tier's name, and whether it holds points."""
    kind, name = values.text(), values.text()
    if kind not in ("IntervalTier", "TextTier"):
        raise BadLineError(values.line, "expected a tier. The size of the one above is wrong.")
    values.time(), values.time()
    return name, kind == "TextTier"


def _span(values: "_Values", is_point: bool) -> Annotation:
    start = values.time()
    end = start if is_point else values.time()
    return Annotation(start, end, values.text(), values.line)


class _Values:
    """The numbers and texts of a file in order, and the line of the last one read."""

    def __init__(self, text: str) -> None:
        self.line = 1
        self._tokens = _scan(text)
        self._ahead = next(self._tokens, None)

    def text(self) -> str:
        return self._next(1, "text in quotes").replace('""', '"')

    def time(self) -> float:
        word = self._next(2, "a number")
        if (time := parse_time(word)) is None:
            raise BadLineError(self.line, f'"{word[:30]}" is not a number.')
        return time

    def count(self) -> int:
        return int(self.time())

    def is_at_end(self) -> bool:
        return self._ahead is None

    def expect_end(self) -> None:
        if self._ahead:
            raise BadLineError(self._ahead[0], "there is more here than the sizes above allow for.")

    def _next(self, group: int, what: str) -> str:
        if self._ahead is None:
            raise BadLineError(self.line, "the file ends before all that it promises.")
        (self.line, token), self._ahead = self._ahead, next(self._tokens, None)
        if token[group] is None:
            raise BadLineError(self.line, f"expected {what}, not {token[0][:30]!r}.")
        return token[group]


def _scan(text: str) -> Iterator[tuple[int, re.Match[str]]]:
    """Each number or quoted text, and its line."""
    line, counted = 1, 0
    for token in _TOKEN.finditer(text):
        if token.lastindex:
            line += text.count("\n", counted, token.start())
            counted = token.start()
            yield line, token
