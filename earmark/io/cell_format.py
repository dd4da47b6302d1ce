"""Writes a workbook's number as its cell shows it, but never with fewer digits than it has."""

import datetime
import re
from functools import lru_cache

DAY_SECONDS = 86_400
_EPOCH_1900, _EPOCH_1904 = datetime.datetime(1899, 12, 30), datetime.datetime(1904, 1, 1)
# Excel counts a 29 February 1900, which never was.
_FALSE_LEAP_DAY = 60
# Quoted or escaped text; a colour, locale or space that shows nothing; elapsed time; one character.
_TOKEN = re.compile(
    r'"([^"]*)"|\\(.)|(\[(?![hms]+\])[^\]]*\]|[_*].)|\[([hms])+\]|(.)', re.IGNORECASE
)


def shown(number: float, code: str, is_1904: bool = False) -> str:
    """`code` is the cell's number format. Dates are given in ISO 8601, whatever their format."""
    tokens = _tokens(code)
    symbols = "".join(text for text, is_literal in tokens if not is_literal).lower()
    plain = f"{number:.15g}"
    if not 0 <= number < 1e15 or re.search(r"general|@|e[-+]|\?/", symbols):
        return plain
    if re.search("[dyhms]", symbols):
        try:
            return _moment(number, symbols, is_1904)
        except OverflowError:
            return plain
    return _digits(number * 100 if "%" in symbols else number, tokens) or plain


@lru_cache(256)
def _tokens(code: str) -> tuple[tuple[str, bool], ...]:
    """The text of each part of the format for positive numbers, and whether it is literal."""
    tokens = []
    for quoted, escaped, _, elapsed, symbol in _TOKEN.findall(code[:255]):
        if symbol == ";":
            break
        tokens.append((quoted + escaped, True) if quoted or escaped else (elapsed + symbol, False))
    return tuple(tokens)


def _moment(days: float, symbols: str, is_1904: bool) -> str:
    has_time = bool(re.search("[hs]", symbols))
    if has_time and not re.search("[dy]", symbols):
        return _time(days, symbols)
    days += not is_1904 and days < _FALSE_LEAP_DAY
    epoch = _EPOCH_1904 if is_1904 else _EPOCH_1900
    moment = epoch + datetime.timedelta(seconds=round(days * DAY_SECONDS))
    if has_time and moment.time() != datetime.time():
        return str(moment)
    if "y" in symbols and "d" not in symbols:
        return moment.date().isoformat()[: 7 if "m" in symbols else 4]
    return moment.date().isoformat()


def _time(days: float, symbols: str) -> str:
    """Excel takes a typed `0:05` for hours and minutes, but it still shows `0:05`."""
    minutes, milliseconds = divmod(round(days * DAY_SECONDS * 1000), 60_000)
    seconds = f"{milliseconds / 1000:06.3f}".rstrip("0").rstrip(".")
    hours = f"{minutes // 60}:{minutes % 60:02}"
    if "h" not in symbols:
        return f"{minutes}:{seconds}"
    return f"{hours}:{seconds}" if "s" in symbols or milliseconds else hours


def _digits(number: float, tokens: tuple[tuple[str, bool], ...]) -> str:
    """Fill the format's places from the decimal point outwards. Empty if it has no places."""
    is_place = [not is_literal and text in ("0", "#", "?") for text, is_literal in tokens]
    whole, _, fraction = (text := f"{number:.15g}").partition(".")
    if not any(is_place) or "e" in text:
        return ""
    point = tokens.index((".", False)) if (".", False) in tokens else None
    last = max(index for index, place in enumerate(is_place) if place)
    end_of_whole = last + 1 if point is None else point
    # A separator of thousands is left out, since it reads as a decimal comma.
    texts = ["" if token == (",", False) else token[0] for token in tokens]
    places = [index for index in range(end_of_whole) if is_place[index]]
    fraction = fraction.ljust(texts[end_of_whole : last + 1].count("0"), "0")
    for index in reversed(places):
        digits = whole if index == places[0] else whole[-1:]
        texts[index], whole = digits or "0" * (texts[index] == "0"), whole[: -len(digits) or None]
    after = texts[max(last, end_of_whole - (point is None)) + 1 :]
    return "".join([*texts[:end_of_whole], whole, f".{fraction}" * bool(fraction), *after])
