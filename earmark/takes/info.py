"""`take.json`: where a take came from, what analysed it and how it ended."""

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, Self

from earmark import __version__
from earmark.errors import EarmarkError
from earmark.io.atomic import replacing
from earmark.io.audio.reader import ReadOptions
from earmark.takes.folder import INFO
from earmark.wording import clock

# A take is written in the lowest version that can hold it, so that older programs open most.
FORMAT_VERSIONS = (1, 2)
STOPPED_EARLY = "was stopped before its end."
NOT_ANALYSED = "The end of the take could not be analysed"
JOURNAL_RESCUED = (
    "Its journal was lost or damaged, and was made again from the tables, which were kept. "
    "Earlier edits can no longer be undone one by one."
)


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


@dataclass(frozen=True, slots=True)
class TakeInfo:
    """The fields are described in docs/takes.md."""

    source: str
    kind: Literal["device", "pipe", "file"]
    rate: int
    channels: int
    sample_format: str
    recorded: bool = False
    notes: dict[str, str] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    started: str = field(default_factory=_now)
    source_relative: str | None = None
    source_stamp: str | None = None
    track: int | Literal["all"] | None = None
    parts: tuple[tuple[str, ...], ...] = ()
    video_clock: bool = False
    recorder: dict[str, Any] = field(default_factory=dict)
    model: str | None = None
    reference: str | None = None
    classes: tuple[str, ...] = ()
    music: tuple[str, ...] = ()
    frames: int = 0
    duration: float = 0.0
    checksum: str | None = None
    part_checksums: tuple[str, ...] = ()
    state: Literal["recording", "finished", "recovered"] = "recording"
    ended_properly: bool = False
    warnings: tuple[str, ...] = ()
    levels: dict[str, Any] = field(default_factory=dict)
    reviewed: bool = False
    journal_bytes: int = 0
    digests: dict[str, str] = field(default_factory=dict)
    doubtful: int | None = None
    format_version: int = 1
    earmark: str = __version__

    @property
    def speed_factor(self) -> float:
        return self.options.get("speed_factor") or 1.0

    @property
    def read_options(self) -> ReadOptions:
        return ReadOptions(self.track, self.parts, self.video_clock)

    @property
    def partial(self) -> bool:
        """Whether the analysis of a file ended before the file did."""
        stopped = any(warning.endswith(STOPPED_EARLY) for warning in self.warnings)
        return self.kind == "file" and (stopped or not self.ended_properly)

    def cautions(self, folder: Path) -> list[str]:
        """What anyone who uses the take should be told: that it is not whole, or was mended."""
        if self.state == "recording":
            return ["It is unfinished: still being recorded, or waiting to be rebuilt."]
        is_rebuilt = self.state == "recovered"
        told = [each for each in self.warnings if is_rebuilt or JOURNAL_RESCUED in each]
        if self.partial:
            told.append(
                f"It is incomplete: the analysis of {Path(self.source).name} was stopped before "
                f'its end, at {clock(self.duration)}. Finish it with: earmark reanalyse "{folder}"'
            )
        return told

    def as_json(self) -> dict[str, Any]:
        return {"format_version": self.format_version, "earmark": self.earmark} | asdict(self)

    @classmethod
    def from_json(cls, values: dict[str, Any], path: Path) -> Self:
        """Raises ValueError, TypeError or KeyError where the values are not a take's."""
        if (version := values["format_version"]) not in FORMAT_VERSIONS:
            raise EarmarkError(
                f"{path} has take format version {version}, and this Earmark reads up to "
                f"version {FORMAT_VERSIONS[-1]}. Upgrade Earmark to open it."
            )
        known = {each.name: values[each.name] for each in fields(cls) if each.name in values}
        for name in ("classes", "music", "warnings", "part_checksums"):
            known[name] = tuple(known.get(name, ()))
        known["parts"] = tuple(map(tuple, known.get("parts", ())))
        known["notes"] = {key: str(value) for key, value in dict(known.get("notes", {})).items()}
        info = cls(**known)
        counts = info.rate, info.channels, info.frames, info.journal_bytes
        texts = info.source, info.started, *info.classes, *info.warnings, *sum(info.parts, ())
        tables = info.options, info.digests, info.levels, info.recorder
        if not (
            all(type(each) is int and each >= 0 for each in counts)
            and all(isinstance(each, str) for each in texts)
            and all(isinstance(each, dict) for each in tables)
            and (info.track in (None, "all") or (type(info.track) is int and info.track > 0))
            and all(info.parts)
            and info.rate * info.channels > 0
            and 0 <= info.duration < 2**40
        ):
            raise ValueError("impossible values")
        return info


def load_info(folder: Path) -> TakeInfo | None:
    """None where the file is missing or damaged."""
    try:
        return TakeInfo.from_json(json.loads((folder / INFO).read_bytes()), folder)
    except (FileNotFoundError, ValueError, TypeError, KeyError, RecursionError):
        return None


def save_info(folder: Path, info: TakeInfo) -> None:
    with replacing(folder / INFO) as file:
        file.write(json.dumps(info.as_json(), indent=2, ensure_ascii=False, default=str) + "\n")


def source_fields(source: Path, folder: Path) -> dict[str, Any]:
    """How a take refers to a file: also relatively, in case the two are moved together."""
    source = source.resolve()
    return {"source": str(source), "source_relative": relative_path(source, folder)}


def source_stamp(paths: Iterable[Path]) -> str | None:
    """The size and time of last change of each file, which show cheaply that it is untouched."""
    with suppress(OSError):
        return " ".join(f"{stat.st_size}@{stat.st_mtime_ns}" for stat in map(Path.stat, paths))
    return None


def relative_path(path: Path, folder: Path) -> str | None:
    """The way from a folder to a path, or None where they are on different drives."""
    try:
        return Path(os.path.relpath(path, folder.resolve())).as_posix()
    except ValueError:
        return None
