"""Knows what a spreadsheet does to text that nobody changed, so that it is not taken for an edit.

Text here holds any byte that was not UTF-8 as a lone surrogate.
"""

import math
import re
import unicodedata
from collections import Counter
from contextlib import suppress

# What Excel takes for "ANSI" on Windows, by region, and on older Macs.
CODE_PAGES = (
    *(f"cp{number}" for number in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950)),
    "mac_roman",
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = r"jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|"
_MONTH += r"sept?(?:ember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?"
_DATE_PART = re.compile(rf"\d+|{_MONTH}")
_DATE = re.compile(rf"(?:[\d\s./:,-]|{_MONTH}|[ap]m)+")
_MAX_VALUE_CHARACTERS = 40
_STROKES = str.maketrans("łŁđĐħĦı", "lLdDhHi")
_UNDECODED = re.compile("[\udc80-\udcff]")
_LOST = re.compile("[?\ufffd\x80-\x9f\xa0\\s]+")


def is_damaged_copy(text: str, original: str) -> bool:
    """Whether opening and saving a table can turn `original` into `text`."""
    if not original.isascii() and _is_misencoded(text, original):
        return True
    if text in ("#NAME?", "#VALUE!") and original.startswith(("=", "+", "-", "@")):
        return True
    if text in ("TRUE", "FALSE") and text == original.upper():
        return True
    short = max(len(text), len(original)) <= _MAX_VALUE_CHARACTERS
    return short and (_is_same_number(text, original) or _is_same_date(text, original))


def is_undecoded(text: str) -> bool:
    """Whether it has bytes in an encoding that can only be guessed."""
    return _UNDECODED.search(text) is not None


def unscrambled(text: str) -> str:
    """`góra` for `gÃ³ra`, which is UTF-8 read as Western European. Other text is left alone."""
    with suppress(UnicodeError):
        raw = b"".join(each.encode("latin-1" if each <= "\xff" else "cp1252") for each in text)
        # Only these lead to a common script. "É…" is valid UTF-8 too, but by chance.
        if re.search("[Â-ÅÎ-Ñ\xd7-Ùà-é][^\x00-\x7f]", text):
            return raw.decode()
    return text


def _is_misencoded(text: str, original: str) -> bool:
    raw = text.replace("\ufffd", "?").encode("utf-8", "surrogateescape")
    # A missing accent alone may well be the user's doing.
    lossy = b"?" in raw or is_undecoded(text)
    for page in (*CODE_PAGES, "ascii"):
        misread = original.encode("utf-8", "replace").decode(page, "replace")
        if not text.isascii() and _LOST.sub("", text) == _LOST.sub("", misread):
            return True
        if lossy and _is_saved_as(original, page, raw):
            return True
    return False


def _is_saved_as(original: str, page: str, raw: bytes) -> bool:
    """Where a code page lacks a letter, Windows writes "?" or the letter without its accent."""
    position = 0
    for character in original:
        try:
            forms = [character.encode(page)]
        except UnicodeError:
            bare = unicodedata.normalize("NFKD", character.translate(_STROKES))[0]
            forms = [b"??" if character > "\uffff" else b"?", b"?", bare.encode("ascii", "replace")]
        if not (found := [form for form in forms if raw.startswith(form, position)]):
            return False
        position += len(found[0])
    return position == len(raw)


def _is_same_number(text: str, original: str) -> bool:
    shown, value = _number(text), _number(original)
    if shown is None or value is None:
        return False
    # Long numbers are shown rounded, with an exponent.
    return math.isclose(shown, value, rel_tol=5e-3 if "E" in text else 1e-14)


def _number(text: str) -> float | None:
    plain = re.sub(r"^\((.*)\)$", r"-\1", text).removesuffix("%").replace(",", ".")
    is_number = re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", plain)
    return float(plain) if is_number else None


def _is_same_date(text: str, original: str) -> bool:
    """`3/4` comes back as `04-Mar`, and `12:30` as `12:30:00`: the same numbers, and maybe more."""
    shown, meant = _date_parts(text), _date_parts(original)
    reformatted = re.sub(r"\d", "0", text) != re.sub(r"\d", "0", original)
    return meant.total() > 1 and reformatted and meant <= shown


def _date_parts(text: str) -> Counter[int]:
    if not _DATE.fullmatch(text.lower()):
        return Counter()
    parts = _DATE_PART.findall(text.lower())
    return Counter(
        int(part) % 100 if part.isdigit() else _MONTHS.index(part[:3]) + 1 for part in parts
    )
