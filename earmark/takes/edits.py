"""What an operator can change. An edit names a time, so it holds while boundaries still move."""

import json
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import MISSING, asdict, dataclass, field, fields
from functools import partial
from typing import Any, Literal, get_args

from earmark.errors import EarmarkError

MAX_TEXT_CHARACTERS = 2000

VerdictName = Literal["checked", "false", ""]


@dataclass(frozen=True, slots=True)
class Marker:
    """Drop a marker, or change the note of the one at this very time."""

    time: float
    note: str = ""


@dataclass(frozen=True, slots=True)
class Unmark:
    time: float


@dataclass(frozen=True, slots=True)
class Note:
    """Set one of the take's own fields, or remove it with an empty value."""

    key: str
    value: str


@dataclass(frozen=True, slots=True)
class Title:
    """Title the segment that holds `at`. The take fills in `was`, the title that this replaces."""

    at: float
    title: str
    was: str = field(default="", metadata={"joined": True})


@dataclass(frozen=True, slots=True)
class Relabel:
    """Label the segment that holds `at`. `new` insists on a near miss of a known label."""

    at: float
    label: str
    new: bool = False


@dataclass(frozen=True, slots=True)
class Restrict:
    """Keep the segment that holds `at` out of access copies, or let it in again."""

    at: float
    restricted: bool = True


@dataclass(frozen=True, slots=True)
class Split:
    """Add a boundary at `at`."""

    at: float


@dataclass(frozen=True, slots=True)
class Merge:
    """Remove the boundary at `at`."""

    at: float


@dataclass(frozen=True, slots=True)
class Move:
    """Move the boundary at `at`, within its two segments."""

    at: float
    to: float


@dataclass(frozen=True, slots=True)
class Assign:
    """Put one segment, with the fields of an `EditedSegment`, in place of whatever was there."""

    start: float
    end: float
    label: str
    confidence: float = 1.0
    title: str = field(default="", metadata={"joined": True})
    tempo: float | None = None
    edited: bool = True
    relabelled: bool = True
    restricted: bool = False
    columns: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Verdict:
    """Mark a flag as `checked` or `false`, or with an empty verdict as neither."""

    kind: str
    start: float
    channel: int | None = None
    verdict: VerdictName = "checked"


@dataclass(frozen=True, slots=True)
class Reviewed:
    """Mark the whole take as reviewed, or as not."""

    reviewed: bool = True


@dataclass(frozen=True, slots=True)
class Group:
    """Edits that are made, and undone, as one. `origin` names the file that they came from."""

    edits: tuple["Edit", ...]
    origin: str = ""


@dataclass(frozen=True, slots=True)
class Undo:
    pass


@dataclass(frozen=True, slots=True)
class Redo:
    pass


SegmentEdit = Title | Relabel | Restrict | Split | Merge | Move | Assign
Edit = SegmentEdit | Marker | Unmark | Note | Verdict | Reviewed | Group | Undo | Redo
EDIT_TYPES = {kind.__name__.lower(): kind for kind in get_args(Edit)}
# What a reader of format version 1 would pass over.
Version2Edit = Restrict | Assign | Verdict | Reviewed | Group


def flattened(edits: Iterable[Edit]) -> Iterator[Edit]:
    """The edits with each group opened."""
    for edit in edits:
        yield from edit.edits if isinstance(edit, Group) else [edit]


def edit_record(edit: Edit) -> dict[str, Any]:
    """An edit as the JSON that `parse_edit` reads."""
    if isinstance(edit, Group):
        return {"type": "group", "edits": [*map(edit_record, edit.edits)], "origin": edit.origin}
    return {"type": type(edit).__name__.lower()} | asdict(edit)


def parse_edit(record: Any) -> Edit:
    """Check JSON from anywhere, such as `{"type": "title", "at": 3.0, "title": "Lullaby"}`."""
    name = record.get("type") if isinstance(record, dict) else None
    if not isinstance(name, str) or name not in EDIT_TYPES:
        raise EarmarkError(f"an edit needs a type, which is one of {', '.join(EDIT_TYPES)}.")
    values = {}
    for each in fields(EDIT_TYPES[name]):
        if each.name in record or (each.default is each.default_factory is MISSING):
            # Titles that were joined can be longer than any that may be typed.
            parse = _long_text if each.metadata.get("joined") else _PARSERS[each.type]
            values[each.name] = parse(record.get(each.name), f'"{each.name}" of a {name} edit')
    return EDIT_TYPES[name](**values)


def _time(value: Any, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < 2**40:
        raise EarmarkError(f"{what} must be a time in seconds.")
    return round(float(value), 6)


def _text(value: Any, what: str) -> str:
    if not isinstance(value, str) or len(value) > MAX_TEXT_CHARACTERS:
        raise EarmarkError(f"{what} must be text of up to {MAX_TEXT_CHARACTERS} characters.")
    return one_line(value)


def _long_text(value: Any, what: str) -> str:
    return one_line(value) if isinstance(value, str) else _text(value, what)


def _one_of(allowed: tuple[Any, ...], value: Any, what: str) -> Any:
    if not any(type(value) is type(each) and value == each for each in allowed):
        raise EarmarkError(f"{what} must be one of {json.dumps(allowed)}.")
    return value


def _channel(value: Any, what: str) -> int | None:
    if value is not None and not (type(value) is int and value > 0):
        raise EarmarkError(f"{what} must be a channel, counted from 1, or null.")
    return value


def _columns(value: Any, what: str) -> dict[str, str]:
    if not isinstance(value, dict) or not all(isinstance(text, str) for text in value.values()):
        raise EarmarkError(f"{what} must be an object of texts.")
    return value


def _members(value: Any, what: str) -> tuple[Edit, ...]:
    if not (isinstance(value, list) and value):
        raise EarmarkError(f"{what} must be a list of edits.")
    if any(isinstance(each, dict) and each.get("type") in _UNGROUPED for each in value):
        raise EarmarkError(f"{what} cannot hold an undo, a redo or another group.")
    return tuple(map(parse_edit, value))


_UNGROUPED = ("group", "undo", "redo")
_PARSERS: dict[Any, Callable[[Any, str], Any]] = {
    float: _time,
    float | None: lambda value, what: None if value is None else _time(value, what),
    int | None: _channel,
    str: _text,
    bool: partial(_one_of, (True, False)),
    VerdictName: partial(_one_of, get_args(VerdictName)),
    dict[str, str]: _columns,
    tuple["Edit", ...]: _members,
}


def one_line(text: str) -> str:
    """Turn line breaks, tabs and whatever else no label format can hold into spaces."""
    unwritable = ("Cc", "Cs", "Zl", "Zp")
    return "".join(
        " " if unicodedata.category(each) in unwritable or each in "\ufffe\uffff" else each
        for each in text
    ).strip()
