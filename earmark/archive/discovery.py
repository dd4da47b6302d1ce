"""Finds the audio that paths and sheets refer to, and what they say of it."""

import os
import sys
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from earmark.archive.gazetteer import find_country, suggest_country
from earmark.archive.records import PieceSpan
from earmark.archive.sheet_matching import match_rows
from earmark.errors import EarmarkError
from earmark.io.spreadsheet import Row, Sheet, column_name
from earmark.takes.discovery import walk
from earmark.takes.fixity import verify
from earmark.takes.folder import is_take
from earmark.takes.recovery import open_take
from earmark.takes.resemblances import music_segments
from earmark.wording import count, some

Warn = Callable[[str], None]

COUNTRY = "country"
ROWS_NAMED = 5
SAMPLED_BLOCKS, SAMPLED_BYTES = 8, 4096


@dataclass(frozen=True)
class InputFile:
    """An audio file, and the path that led to it. A take brings fields of a `Recipe`, and notes."""

    file: Path
    given: Path
    stamp: str
    recipe: dict[str, Any] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)
    is_take: bool = False


def stamp_of(file: Path) -> str:
    """Text that changes when the file does, even if its date is kept. Empty if there is none."""
    try:
        status = file.stat()
        # Copying tools cannot forge the change time, but Windows gives the creation time for it.
        has_change_time = sys.platform != "win32" or not file.is_file()
        change = status.st_ctime_ns if has_change_time else _sampled_crc(file, status.st_size)
    except (OSError, ValueError):
        return ""
    return f"{status.st_size} {status.st_mtime_ns} {change}"


def _sampled_crc(file: Path, size: int) -> int:
    crc = 0
    with file.open("rb") as stream:
        for block in range(SAMPLED_BLOCKS):
            stream.seek(block * size // SAMPLED_BLOCKS)
            crc = zlib.crc32(stream.read(SAMPLED_BYTES), crc)
    return crc


def find_sources(path: Path, fail: Warn, warn: Warn) -> Iterator[InputFile]:
    """A file, a take, or all the audio files and takes at any depth in a folder."""
    found = [path]
    if os.path.isdir(path) and not is_take(path):  # noqa: PTH112, as Path raises on too long a name
        contents = walk(path)
        found = sorted(contents.audio + contents.takes)
        for warning in contents.warnings:
            warn(warning)
        if others := [each.name for each in contents.others]:
            warn(f"Passed over {count(len(others), 'other file')} in {path}: {some(others)}.")
    for each in found:
        try:
            yield _take_source(each, warn) if is_take(each) else _file_source(each)
        except OSError as error:
            fail(f"cannot read {each}: {error.strerror}.")
        except EarmarkError as error:
            fail(str(error))


def verify_take(folder: Path) -> None:
    """Refuse a take whose audio has changed, since its segments would be of other music."""
    verify(open_take(folder))


def listed_sources(sheet: Sheet, fail: Warn, warn: Warn) -> Iterator[InputFile]:
    for row in sheet.rows:
        if row["file"]:
            faults: list[str] = []
            yield from find_sources(row.path(), faults.append, warn)
            for fault in faults:
                fail(f"{row.place}: {fault}")


def sheet_metadata(
    sheet: Sheet, digests: Mapping[Path, str], warn: Warn
) -> dict[str, dict[str, str]]:
    """Each row's cells, by the digest of its audio. A row for a folder describes all within it."""
    matched = match_rows(sheet.rows, digests)
    for first, *rivals in matched.values():
        for row in rivals:
            if _cells(first) != _cells(row):
                warn(f"{row.place} describes the same audio as row {first.number}, which was kept.")
    used = {id(row) for rows in matched.values() for row in rows}
    if strays := [row for row in sheet.rows if id(row) not in used]:
        warn(f"{_places(strays)}: no audio in the archive goes by that file name.")
    unknown = defaultdict(list)
    for row in sheet.rows:
        if row[COUNTRY] and not find_country(row[COUNTRY]):
            unknown[row[COUNTRY]].append(row)
    for name, where in unknown.items():
        warn(f"{_places(where)}: {unknown_country(name)}")
    return {digest: _cells(rows[0]) for digest, rows in matched.items()}


def unknown_country(name: str) -> str:
    near = suggest_country(name)
    remedy = f"Did you mean {near.name}?" if near else "Give its present name or ISO code."
    return f'"{name}" is not a known country, so it has no neighbours or place on the map. {remedy}'


def _file_source(file: Path) -> InputFile:
    if not file.exists():
        raise EarmarkError(f"{file} does not exist.")
    return InputFile(_storable(file), file.resolve(), stamp_of(file))


def _take_source(folder: Path, warn: Warn) -> InputFile:
    take = open_take(folder)
    if take.recording:
        raise EarmarkError(f"{folder} is still being recorded. Add it when it has ended.")
    info, file = take.info, take.find_audio()
    for caution in take.cautions:
        warn(f"{folder}: {caution}")
    for notice in take.notices:
        warn(notice)
    music = music_segments(take)
    # An archive's report plays its pieces, and its references hold their titles.
    if restricted := sum(each.restricted for each in music):
        warn(f"{folder}: Left out {count(restricted, 'restricted segment')}.")
    recipe = {
        name: info.options.get(name) for name in ("model", "channel", "speed_factor", "layout")
    }
    recipe["reading"] = info.read_options.anchored(file)
    recipe["spans"] = tuple(
        PieceSpan(each.start, each.end, each.label, each.title)
        for each in music
        if not each.restricted
    )
    given = {name: value for name, value in recipe.items() if value is not None}
    notes = _standard({column_name(name): text for name, text in info.notes.items()}.items())
    return InputFile(_storable(file), folder.resolve(), stamp_of(file), given, notes, is_take=True)


def _storable(file: Path) -> Path:
    file = file.resolve()
    try:
        str(file).encode()
    except UnicodeError as error:
        raise EarmarkError(f"the name {file} is not valid Unicode. Rename it.") from error
    return file


def _cells(row: Row) -> dict[str, str]:
    return _standard((name, text) for name, text in row.cells.items() if name != "file")


def _standard(cells: Iterable[tuple[str, str]]) -> dict[str, str]:
    """With the country, if it is known, under the one name that results use."""
    standard = dict(cells)
    if country := find_country(standard.get(COUNTRY, "")):
        standard[COUNTRY] = country.name
    return standard


def _places(rows: list[Row]) -> str:
    others = "".join(f", {row.number}" for row in rows[1:ROWS_NAMED])
    more = f" and {len(rows) - ROWS_NAMED} more" if len(rows) > ROWS_NAMED else ""
    return rows[0].place + others + more
