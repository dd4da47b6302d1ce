"""Rules for the names of new takes: which are allowed, and how they are counted on."""

import re
import unicodedata

from earmark.errors import EarmarkError

# Most file systems allow 255, and a take that goes on in another adds to its name.
MAX_NAME_BYTES = 200
# Takes travel, so Windows' rules hold everywhere.
_FORBIDDEN = '<>:"/\\|?*'
_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\..*)?", re.I)
_UNPRINTABLE = ("Cc", "Cs", "Zl", "Zp")
# A number at the end, or before the letter of a side. The day of a date is not a count.
_COUNTER = re.compile(r"(?<![0-9])(?<![0-9]{4}-[0-9]{2}-)[0-9]{1,12}(?=([-_ ./]?[A-Da-d])?$)")


def checked_name(text: str) -> str:
    """The name of one folder that any system can hold, or an error that says what is wrong."""
    name = unicodedata.normalize("NFC", text.strip())
    if not name:
        raise EarmarkError("a take needs a name.")
    if any(char in _FORBIDDEN or unicodedata.category(char) in _UNPRINTABLE for char in name):
        raise EarmarkError(
            f"a take's name is one folder, so it cannot hold a line break or {' '.join(_FORBIDDEN)}"
        )
    if len(name.encode()) > MAX_NAME_BYTES:
        raise EarmarkError(f"a take's name can be {MAX_NAME_BYTES} bytes long. Shorten it.")
    if name.startswith(".") or name.endswith("."):
        raise EarmarkError("a take's name cannot begin or end with a full stop.")
    if _DEVICE.fullmatch(name):
        raise EarmarkError(f'Windows keeps the name "{name}" for a device. Choose another.')
    return name


def counted_on(text: str) -> str | None:
    """tape-0413 after tape-0412, and 13A after 12A. None where there is no number to count."""
    if not (number := _COUNTER.search(text)):
        return None
    following = str(int(number[0]) + 1).zfill(len(number[0]))
    return text[: number.start()] + following + text[number.end() :]


def folded(name: str) -> str:
    """Equal for names that some file system takes for the same."""
    return unicodedata.normalize("NFC", name).casefold()
