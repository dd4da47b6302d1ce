"""Works out how several files make up one recording: in time, by channel, or both."""

import os
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Literal

from earmark.errors import EarmarkError
from earmark.io.audio import part_names
from earmark.io.audio.opening import Track
from earmark.io.audio.parts import Part, continues, gap_between, seam_is_smooth
from earmark.io.audio.reader import AudioFile, Parts, ReadOptions
from earmark.wording import clock, count, some

JoinBy = Literal["time", "channel"]
StrPath = str | os.PathLike[str]
Row = list[Part]  # files of the same stretch of time, in order of channel

# A recorder that loses power does not end all its files at once.
LENGTH_TOLERANCE_SECONDS = 1.0


@dataclass(frozen=True)
class FileSet:
    """The files of a recording: a row for each stretch of time, in order of channel."""

    rows: tuple[tuple[Path, ...], ...]
    warnings: tuple[str, ...] = ()

    @property
    def paths(self) -> list[Path]:
        return [path for row in self.rows for path in row]

    @property
    def first(self) -> Path:
        return self.rows[0][0]

    @property
    def stem(self) -> str:
        """The recording's name: that of its first file, less any mention of a channel."""
        return (Part(self.first).stem if self.rows[0][1:] else "") or self.first.stem

    @property
    def parts(self) -> Parts:
        """As `ReadOptions` holds them: empty for a recording in one file."""
        folder = self.first.resolve().parent
        rows = tuple(tuple(_relative(path.resolve(), folder) for path in row) for row in self.rows)
        return rows if self.paths[1:] else ()

    def __str__(self) -> str:
        ways = ["in time"] * (len(self.rows) > 1) + ["by channel"] * (len(self.rows[0]) > 1)
        names = some([" + ".join(path.name for path in row) for row in self.rows])
        return f"{count(len(self.paths), 'file')}, {' and '.join(ways)} ({names})"


def open_recording(
    source: StrPath | Sequence[StrPath], track: Track | None = None, by: JoinBy | None = None
) -> AudioFile:
    """Open a file, or several files as one recording."""
    if isinstance(source, str | os.PathLike):
        return AudioFile(Path(source), ReadOptions(track))
    found = arrange(list(map(Path, source)), by)
    audio = AudioFile(found.first.resolve(), ReadOptions(track, found.parts))
    audio.warnings += found.warnings
    return audio


def find_sets(paths: Iterable[Path]) -> list[FileSet]:
    """Group files by what their names, sizes and time stamps show. Each is in exactly one set."""
    parts = list(map(Part, paths))
    alike = defaultdict(list)
    for row in _rows(parts):
        alike[row[0].path.parent, row[0].path.suffix.lower(), len(row)].append(row)
    chains: list[list[Row]] = []
    for rows in alike.values():
        rows = _in_time(sorted(rows, key=_name_order)) if rows[1:] else rows
        chains.append([rows[0]])
        for earlier, later in pairwise(rows):
            if not _continues(earlier, later):
                chains.append([])
            chains[-1].append(later)
    places = {part.path: place for place, part in enumerate(parts)}
    return sorted(map(_file_set, chains), key=lambda found: places[found.first])


def arrange(paths: Sequence[Path], by: JoinBy | None = None) -> FileSet:
    """Make one recording of all these files. With `by`, they are joined in the order given."""
    parts = [Part(path) for path in {path.resolve(): path for path in paths}.values()]
    if not parts:
        raise EarmarkError("there are no files to join.")
    for part in parts:
        part.check()
    if by == "channel":
        return _file_set([parts])
    if by == "time" or len(parts) == 1:
        return _file_set([[part] for part in parts])
    rows = _rows(parts)
    if len({len(row) for row in rows}) > 1 or (len(rows) == len(parts) and _all_channels(parts)):
        raise EarmarkError(
            f"cannot tell how {parts[0].path.name} and the others fit together: some are named "
            "as channels, but they differ in length or in number. "
            "Give them in order, with --join-by time or --join-by channel."
        )
    if len({tuple(_name_order(row)[:1]) for row in rows}) == 1:
        rows.sort(key=_name_order)
    rows = _in_time(rows)
    if len(rows) == len(parts) and _may_be_channels(parts := [row[0] for row in rows]):
        guess = (
            "nothing in the files says how they fit. If they follow in time, add --join-by time."
        )
        return _file_set([parts], guess)
    return _file_set(rows)


def look_separate(paths: Sequence[Path]) -> bool:
    """Whether files that form no set cannot be one either, by their folders, stamps or formats."""
    parts = list(map(Part, paths))
    with suppress(EarmarkError):
        return len({(part.path.parent, part.form) for part in parts}) > 1 or any(
            gap_between(*pair) is not None for pair in pairwise(parts)
        )
    return True


def _rows(parts: Sequence[Part]) -> list[Row]:
    """Files that were recorded at once, together, and each of the others alone."""
    candidates = defaultdict(list)
    for part in parts:
        candidates[part.path.parent, _row_key(part)].append(part)
    rows: list[Row] = []
    for row in candidates.values():
        if row[1:] and _are_simultaneous(row):
            rows.append(sorted(row, key=_channel_order))
        else:
            rows += ([part] for part in row)
    places = {part.path: place for place, part in enumerate(parts)}
    return sorted(rows, key=lambda row: places[row[0].path])


def _row_key(part: Part) -> Hashable:
    suffix = part.path.suffix.lower()
    if part.channel is not None:
        return suffix, part.stem.casefold()
    if stamp := part.metadata.time_reference:
        numbered = part.metadata.first_track is not None
        return suffix, stamp, "" if numbered else part_names.without_short_number(part.stem)
    return part.path


def _are_simultaneous(row: Row) -> bool:
    with suppress(EarmarkError):
        lengths = [part.seconds for part in row]
        stamps = {part.metadata.time_reference for part in row}
        numbers = [part.metadata.first_track for part in row]
        return (
            max(lengths) - min(lengths) <= LENGTH_TOLERANCE_SECONDS
            and len({part.form[0] for part in row}) == len(stamps) == 1
            and (row[0].channel is not None or None in numbers or len(set(numbers)) == len(row))
        )
    return False


def _all_channels(parts: Sequence[Part]) -> bool:
    places = {part.channel for part in parts}
    is_stamped = all(continues(*pair) for pair in pairwise(parts))
    return None not in places and len(places) > 1 and not is_stamped


def _may_be_channels(parts: Sequence[Part]) -> bool:
    """Mono files of one length, which no time stamp, name or seam shows to follow each other."""
    if len({(part.form, part.frames) for part in parts}) > 1 or parts[0].form[1] > 1:
        return False
    return not any(
        gap_between(earlier, later) is not None
        or continues(earlier, later)
        or (earlier.stem[-3:].isdigit() and part_names.is_next(earlier.stem, later.stem))
        or seam_is_smooth(earlier, later)
        for earlier, later in pairwise(parts)
    )


def _in_time(rows: list[Row]) -> list[Row]:
    """In the order of their time stamps, unless they fit better as they are, as past midnight."""
    stamps = [row[0].stamp for row in rows]
    if None in stamps or len(set(stamps)) < len(stamps):
        return rows
    stamped = sorted(rows, key=lambda row: row[0].stamp or ())
    return max(stamped, rows, key=lambda order: sum(map(_continues, order, order[1:])))


def _continues(earlier: Row, later: Row) -> bool:
    return all(map(continues, earlier, later))


def _name_order(row: Row) -> list[str | int]:
    return part_names.natural_order(row[0].stem)


def _channel_order(part: Part) -> tuple[int, int, list[str | int]]:
    return part.metadata.first_track or 0, part.channel or 0, _name_order([part])


def _file_set(rows: Sequence[Row], *warnings: str) -> FileSet:
    found = list(warnings)
    for row in rows:
        longest = max(part.frames for part in row) if row[1:] else 0
        found += (
            f"{part.path.name} is shorter than the other channels, and was filled out with silence."
            for part in (row if longest else ())
            if part.frames < longest
        )
    for (earlier, *_), (later, *_) in pairwise(rows):
        if (gap := gap_between(earlier, later)) is not None and not continues(earlier, later):
            found.append(
                f"by their time stamps, {later.path.name} starts {clock(abs(gap), 1)} "
                f"{'after' if gap > 0 else 'before'} the end of {earlier.path.name}. "
                "They were joined end to end, so later times are not the recorder's."
            )
    return FileSet(tuple(tuple(part.path for part in row) for row in rows), tuple(found))


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return str(path)
