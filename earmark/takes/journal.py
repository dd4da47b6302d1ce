"""`journal.jsonl`: one JSON object a line, with its `type` first, only ever appended to."""

import json
import math
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import is_dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from earmark.analysis.events import Flag, Segment
from earmark.io.atomic import patiently, sync

Record = dict[str, Any]

DECIMALS = 6  # enough for a time to name a sample
# What reading a damaged line, or a record with the wrong fields, can raise.
BAD_RECORD = (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError)
_TYPE = re.compile(rb'\{"type": ?"(\w+)"')
_REALS = float | np.floating
_ALREADY_PLAIN = str | int | None
_encode = json.JSONEncoder(
    ensure_ascii=False, check_circular=False, separators=(",", ":"), default=str
).encode


def as_record(event: Any) -> Record:
    """An event or an edit as plain JSON values."""
    return {"type": type(event).__name__.lower()} | _plain(event)


def _plain(value: Any) -> Any:
    if isinstance(value, _REALS):
        return round(float(value), DECIMALS) if math.isfinite(value) else None
    if isinstance(value, _ALREADY_PLAIN):
        return value
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if is_dataclass(value):
        return {name: _plain(getattr(value, name)) for name in value.__dataclass_fields__}
    if isinstance(value, tuple | list | np.ndarray):
        return [_plain(each) for each in value]
    return value.item() if isinstance(value, np.generic) else str(value)


def as_segment(record: Record) -> Segment:
    start, end, confidence = (number(record[key]) for key in ("start", "end", "confidence"))
    tempo = None if record.get("tempo") is None else number(record["tempo"])
    return Segment(start, end, str(record["label"]), confidence, tempo)


def as_flag(record: Record) -> Flag:
    kind: Any = str(record["kind"])
    channel = None if record["channel"] is None else int(record["channel"])
    start, end = number(record["start"]), number(record["end"])
    return Flag(start, end, kind, channel, str(record["detail"]), bool(record["ongoing"]))


def number(value: Any) -> float:
    """Raises one of `BAD_RECORD` unless the value could be a time, a share or a tempo."""
    if not abs(float(value)) < 2**40:
        raise ValueError("out of range")
    return float(value)


def as_line(record: Record) -> str:
    return _encode(record) + "\n"


def append(file: IO[bytes], records: Iterable[Record]) -> None:
    append_lines(file, map(as_line, records))


def append_lines(file: IO[bytes], text: Iterable[str]) -> None:
    file.write("".join(text).encode("utf-8", "backslashreplace"))
    file.flush()


def append_durably(path: Path, record: Record) -> None:
    """Return only once the record would survive a power cut."""
    mend(path)
    with patiently(lambda: path.open("ab")) as file:
        append(file, [record])
        sync(file)


def lines(path: Path, offset: int = 0) -> Iterator[tuple[str, bytes]]:
    """Each whole line from `offset` and its type, so that most need never be parsed."""
    with path.open("rb") as file:
        file.seek(offset)
        for line in file:
            if line.endswith(b"\n"):
                match = _TYPE.match(line)
                yield match[1].decode() if match else "", line


def mend(path: Path) -> None:
    """End a last line that a crash cut short, so that it does not spoil the next."""
    with patiently(lambda: path.open("a+b")) as file:
        if file.seek(0, os.SEEK_END):
            file.seek(-1, os.SEEK_END)
            if file.read(1) != b"\n":
                file.write(b"\n")
