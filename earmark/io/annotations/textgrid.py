"""Praat TextGrids. The long and short forms hold the same values, and differ only in between."""

import re
from collections.abc import Iterator

from earmark.io.annotations.spans import Annotation, BadLineError, Tiers, parse_time

# Text in quotes, a number that stands alone, or what Praat skips: a comment or any other word.
_TOKEN = re.compile(r'"((?:[^"]|"")*+)"|(-?[\d.][^\s"!]*)|![^\n]*|\[[^\]\n]{0,20}\]|[^\s"=\[]+')


def parse_textgrid(text: str) -> Tiers:
    values = _Values(text)
    values.text()
    if (kind := values.text()) != "TextGrid":
        raise BadLineError(values.line, f"this is Praat's {kind}, not a TextGrid.")
    values.time(), values.time()
    tiers: Tiers = {}
    for _ in range(0 if "<absent>" in text[:300] else values.count()):
        kind, name = values.text(), values.text()
        if kind not in ("IntervalTier", "TextTier"):
            raise BadLineError(values.line, "expected a tier. The size of the one above is wrong.")
        values.time(), values.time()
        spans = [_span(values, kind == "TextTier") for _ in range(values.count())]
        if kind == "IntervalTier":
            tiers.setdefault(name, spans)
    values.expect_end()
    return tiers


def _span(values: "_Values", is_point: bool) -> Annotation:
    start = values.time()
    end = start if is_point else values.time()
    return Annotation(start, end, values.text(), values.line)


class _Values:
    """The numbers and texts of a file in order, and the line of the last one read."""

    def __init__(self, text: str) -> None:
        self.line = 1
        self._tokens = self._scan(text)

    def text(self) -> str:
        return self._next(1, "text in quotes").replace('""', '"')

    def time(self) -> float:
        word = self._next(2, "a number")
        if (time := parse_time(word)) is None:
            raise BadLineError(self.line, f'"{word[:30]}" is not a number.')
        return time

    def count(self) -> int:
        return int(self.time())

    def expect_end(self) -> None:
        if next(self._tokens, None):
            raise BadLineError(self.line, "there is more here than the sizes above allow for.")

    def _next(self, group: int, what: str) -> str:
        token = next(self._tokens, None)
        if token is None:
            raise BadLineError(self.line, "the file ends before all that it promises.")
        if token[group] is None:
            raise BadLineError(self.line, f"expected {what}, not {token[0][:30]!r}.")
        return token[group]

    def _scan(self, text: str) -> Iterator[re.Match[str]]:
        counted = 0
        for token in _TOKEN.finditer(text):
            if token.lastindex:
                self.line += text.count("\n", counted, token.start())
                counted = token.start()
                yield token
