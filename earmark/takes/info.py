"""`take.json`: where a take came from, what analysed it and how it ended."""

import json
import os
from dataclasses import asdict, dataclass, field, fields
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, Self

from earmark import __version__
from earmark.errors import EarmarkError
from earmark.io.atomic import replacing
from earmark.takes.folder import INFO

FORMAT_VERSION = 1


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
    model: str | None = None
    reference: str | None = None
    classes: tuple[str, ...] = ()
    music: tuple[str, ...] = ()
    frames: int = 0
    duration: float = 0.0
    checksum: str | None = None
    state: Literal["recording", "finished", "recovered"] = "recording"
    ended_properly: bool = False
    warnings: tuple[str, ...] = ()
    levels: dict[str, Any] = field(default_factory=dict)
    journal_bytes: int = 0
    earmark: str = __version__

    @property
    def speed_factor(self) -> float:
        return self.options.get("speed_factor") or 1.0

    def as_json(self) -> dict[str, Any]:
        return {"format_version": FORMAT_VERSION, "earmark": self.earmark} | asdict(self)

    @classmethod
    def from_json(cls, values: dict[str, Any], path: Path) -> Self:
        """Raises ValueError, TypeError or KeyError where the values are not a take's."""
        if (version := values["format_version"]) != FORMAT_VERSION:
            raise EarmarkError(
                f"{path} has take format version {version}, and this Earmark reads version "
                f"{FORMAT_VERSION}. Upgrade Earmark to open it."
            )
        known = {each.name: values[each.name] for each in fields(cls) if each.name in values}
        for name in ("classes", "music", "warnings"):
            known[name] = tuple(known.get(name, ()))
        known["notes"] = {key: str(value) for key, value in dict(known.get("notes", {})).items()}
        if not (known["rate"] > 0 and known["channels"] > 0 and known["duration"] >= 0):
            raise ValueError("impossible format")
        return cls(**known)


def load_info(folder: Path) -> TakeInfo | None:
    """None where the file is missing or damaged."""
    try:
        return TakeInfo.from_json(json.loads((folder / INFO).read_bytes()), folder)
    except (FileNotFoundError, ValueError, TypeError, KeyError):
        return None


def save_info(folder: Path, info: TakeInfo) -> None:
    with replacing(folder / INFO) as file:
        file.write(json.dumps(info.as_json(), indent=2, ensure_ascii=False, default=str) + "\n")


def source_fields(source: Path, folder: Path) -> dict[str, Any]:
    """How a take refers to a file: also relatively, in case the two are moved together."""
    source = source.resolve()
    return {"source": str(source), "source_relative": relative_path(source, folder)}


def relative_path(path: Path, folder: Path) -> str | None:
    """The way from a folder to a path, or None where they are on different drives."""
    try:
        return Path(os.path.relpath(path, folder.resolve())).as_posix()
    except ValueError:
        return None
