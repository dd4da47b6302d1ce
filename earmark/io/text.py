"""Decodes text files in the encodings in which other programs save them."""

import codecs
import re
from collections.abc import Callable
from pathlib import Path

from earmark.errors import EarmarkError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def decode_text(
    path: Path, data: bytes, warn: Callable[[str], None], encoding: str | None = None
) -> str:
    """Believe a byte-order mark, then `encoding`, then UTF-8, and warn if it comes to a guess."""
    known = _marked_encoding(data) or encoding
    try:
        return data.decode(known or "utf-8")
    except (UnicodeError, LookupError) as error:
        if known:
            raise EarmarkError(f"{path} cannot be read as {known}. Save it as UTF-8.") from error
        if re.search(r"[^\x00-\x7f]", data.decode(errors="ignore")):
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise EarmarkError(
                f"{path} line {line}: this is not UTF-8, though other text is. Save it as UTF-8."
            ) from error
    text = data.decode("cp1252", errors="replace")
    example = re.findall(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)[0]
    warn(
        f'{path.name} is not UTF-8, so it was read as Western European, giving "{example}". '
        "If that is wrong, save it as UTF-8."
    )
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, name in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return name
    head = data[:200]
    if head.count(0) > len(head) // 4:
        return "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    return None
