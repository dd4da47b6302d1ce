"""A take in brief, read cheaply enough to list a thousand."""

import csv
import io
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from earmark.errors import EarmarkError
from earmark.takes.edited_segments import DOUBTFUL_BELOW
from earmark.takes.folder import FLAGS, JOURNAL, SEGMENTS
from earmark.takes.info import TakeInfo, load_info
from earmark.takes.journal import BAD_RECORD, number
from earmark.takes.recovery import read_take
from earmark.takes.tables import RESTRICTED, VERDICT, digest, read_bytes, uncell

NOT_FAULTS = ("marker", "outlier")


@dataclass(frozen=True, slots=True)
class TakeSummary:
    """`error` says why a take cannot be read, and then `info` may be None.

    `strip` has the start, end and label of each segment. `flags` counts each kind, leaving out
    those marked false.
    """

    folder: Path
    info: TakeInfo | None = None
    duration: float = 0.0
    strip: tuple[tuple[float, float, str], ...] = ()
    titles: tuple[str, ...] = ()
    flags: dict[str, int] = field(default_factory=dict)
    doubtful: int = 0
    restricted: int = 0
    error: str | None = None

    @property
    def faults(self) -> int:
        return sum(total for kind, total in self.flags.items() if kind not in NOT_FAULTS)

    @property
    def notes(self) -> dict[str, str]:
        return self.info.notes if self.info else {}

    @property
    def reviewed(self) -> bool:
        return bool(self.info and self.info.reviewed)

    @property
    def cautions(self) -> list[str]:
        return self.info.cautions(self.folder) if self.info else []


def summarise(folder: Path) -> TakeSummary:
    """Changes nothing on disk, and never raises. The journal is read only if the tables lag it."""
    info = None
    try:
        with suppress(OSError, csv.Error, *BAD_RECORD):
            info = load_info(folder)
            if info and (summary := _from_tables(folder, info)):
                return summary
        take = read_take(folder)
        with take.lock:
            doubtful = sum(segment.doubtful for segment in take.segments())
            tables = take.table(SEGMENTS), take.table(FLAGS)
            summary = _summary(folder, replace(take.info, doubtful=doubtful), *tables)
        return replace(summary, duration=take.duration)
    except (EarmarkError, OSError, csv.Error) as error:
        return TakeSummary(folder, info, info.duration if info else 0.0, error=str(error))


def _from_tables(folder: Path, info: TakeInfo) -> TakeSummary | None:
    if info.state == "recording" or (folder / JOURNAL).stat().st_size != info.journal_bytes:
        return None
    found = {name: read_bytes(folder / name) for name in (SEGMENTS, FLAGS)}
    for name, table in found.items():
        # A take from before there were digests has only its layout to show that nobody typed.
        if not table or info.digests.get(name, digest(table)) != digest(table) or b"\r" in table:
            return None
    return _summary(folder, info, found[SEGMENTS], found[FLAGS])


def _summary(folder: Path, info: TakeInfo, segments: bytes, flags: bytes) -> TakeSummary:
    rows = list(_rows(segments))
    doubtful = info.doubtful
    if doubtful is None:
        doubtful = sum(float(row["confidence"]) < DOUBTFUL_BELOW for row in rows)
    return TakeSummary(
        folder,
        info,
        info.duration,
        strip=tuple((number(r["start"]), number(r["end"]), uncell(r["label"])) for r in rows),
        titles=tuple(uncell(row["title"]) for row in rows if row["title"]),
        flags=dict(Counter(row["kind"] for row in _rows(flags) if row.get(VERDICT) != "false")),
        doubtful=doubtful,
        restricted=sum(bool(row.get(RESTRICTED)) for row in rows),
    )


def _rows(table: bytes) -> "csv.DictReader[str]":
    return csv.DictReader(io.StringIO(table.decode(), newline=""))
