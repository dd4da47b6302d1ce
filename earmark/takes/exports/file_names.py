"""File names made from users' text, which are valid on every system and stay in their folder."""

import os
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from earmark.errors import EarmarkError
from earmark.takes.edits import one_line
from earmark.takes.exports.selection import Selection

DEFAULT_PATTERN = "{number}-{label}-{title}"
# Well inside the 255 bytes of a file name, and leaves room in the 260 of a path on Windows.
MAX_NAME_BYTES = 124
MIN_DIGITS = 3

_UNSAFE = re.compile(r'[<>:"/\\|?*\s\u202a-\u202e\u2066-\u2069]+')
_WINDOWS_DEVICE = re.compile(r"(?i)^(con|prn|aux|nul|com[\d¹²³]|lpt[\d¹²³])(?= *(\.|$))")
_FIELD = re.compile(r"\{([^{}:]+)(?::0?([1-9])d?)?\}")


def safe_name(text: str) -> str:
    """Replace what a file system forbids with spaces, and cut what is too long."""
    name = _cut(_plain(text), MAX_NAME_BYTES).strip(" .-") or "_"
    return _WINDOWS_DEVICE.sub(r"\1_", name)


def take_names(folders: Sequence[Path]) -> list[Path]:
    """The way to each take from the folder that holds them all, since two may share a name."""
    paths = [folder.resolve() for folder in folders]
    with suppress(ValueError):  # they lie on several drives
        common = os.path.commonpath([path.parent for path in paths])
        return [path.relative_to(common) for path in paths]
    return paths


def piece_names(selection: Selection, respell: Callable[[str], str] = str) -> dict[int, str]:
    """A file name for each chosen segment that is not restricted, by its number."""
    take, pattern = selection.take, selection.options.pattern or DEFAULT_PATTERN
    if re.search("[{}]", _FIELD.sub("", pattern)):
        raise EarmarkError(f'"{pattern}" is not a pattern such as {{tape}}_{{side}}_{{number}}.')
    shared = {"take": take.name} | {key.casefold(): text for key, text in take.info.notes.items()}
    digits = max(MIN_DIGITS, len(str(len(selection.all_segments))))
    names = {}
    for number, segment in selection.segments.items():
        if not segment.restricted:
            own = {"number": str(number), "label": segment.label, "title": segment.title}
            names[number] = respell(_filled(pattern, shared | own, digits))
    if not names:
        raise EarmarkError(
            f"every chosen segment of {take.folder} is restricted: no piece is left."
        )
    # Windows and macOS take names that differ only in case for the same.
    if len({name.casefold() for name in names.values()}) < len(names):
        raise EarmarkError(f'"{pattern}" gives two pieces one name. Put {{number}} in it.')
    return names


def _filled(pattern: str, fields: Mapping[str, str], digits: int) -> str:
    """Long values are cut, not the whole name, so that a number at its end is never lost."""

    def value(field: re.Match[str], room: int) -> str:
        name = field[1].strip().casefold()
        if name not in fields:
            raise EarmarkError(
                f'the pattern needs the note "{field[1]}", which the take lacks. '
                f"Add the note, or choose from {', '.join(fields)}."
            )
        width = int(field[2] or (digits if name == "number" else 0))
        return _cut(_plain(fields[name]), room).rjust(width, "0")

    pattern = re.sub(r"(?i)\.wav$", "", pattern)
    for room in range(MAX_NAME_BYTES, digits, -1):
        name = _FIELD.sub(partial(value, room=room), pattern)
        if len(_plain(name).encode()) <= MAX_NAME_BYTES:
            break
    return f"{safe_name(name)}.wav"


def _plain(text: str) -> str:
    return _UNSAFE.sub(" ", unicodedata.normalize("NFC", one_line(text)))


def _cut(text: str, size: int) -> str:
    return text.encode()[:size].decode(errors="ignore")
