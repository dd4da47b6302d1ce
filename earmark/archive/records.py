"""What an archive holds: recordings, their pieces, and the features measured on those."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from earmark.analysis.events import Features
from earmark.dsp.arrays import Floats
from earmark.io.audio.reader import DEFAULT_READING, ReadOptions
from earmark.wording import clock

# The paper keeps this much of each recording.
DEFAULT_SECONDS = 30.0


class PieceSpan(NamedTuple):
    """Where a piece lies in its recording, in seconds."""

    start: float
    end: float
    label: str
    title: str = ""


@dataclass(frozen=True)
class Recipe:
    """How a recording is listened to.

    `seconds` of each piece are kept, or all of it if 0. `spans` are the pieces where they are known
    beforehand, as those of a take are. `model_id` says which model had that name at the time.
    """

    seconds: float = DEFAULT_SECONDS
    model: str | None = None
    channel: int | None = None
    speed_factor: float = 1.0
    spans: tuple[PieceSpan, ...] | None = None
    layout: str | None = None
    reading: ReadOptions = DEFAULT_READING
    model_id: str = ""

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "Recipe":
        fields = json.loads(text)
        if fields["spans"] is not None:
            fields["spans"] = tuple(PieceSpan(*span) for span in fields["spans"])
        # The first release, which stored no `reading`, timed a video from its first sound.
        reading = fields.get("reading", {"parts": (), "video_clock": False})
        fields["reading"] = ReadOptions(**reading | {"parts": tuple(map(tuple, reading["parts"]))})
        return cls(**fields)


@dataclass(frozen=True)
class Recording:
    """An audio file, known by a digest of its audio. `stamp` changes whenever that may have."""

    digest: str
    file: Path
    stamp: str
    recipe: Recipe

    def piece_id(self, span: PieceSpan) -> str:
        """The same in every archive that holds this audio."""
        return f"{self.digest[:16]}-{round(span.start * 1000)}"


@dataclass(frozen=True, slots=True)
class Piece:
    """A short file whole, or one music segment of a long file or a take."""

    id: str
    file: Path
    start: float
    end: float
    label: str
    title: str = ""
    metadata: Mapping[str, str] = field(default_factory=dict)
    digest: str = ""

    @property
    def span(self) -> PieceSpan:
        return PieceSpan(self.start, self.end, self.label, self.title)

    @property
    def caption(self) -> str:
        """For people: `Rain (tape.wav at 3:05)`."""
        place = self.file.name + (f" at {clock(self.start)}" if self.start >= 1 else "")
        title = self.title or self.metadata.get("title")
        return f"{title} ({place})" if title else place

    def identity(self) -> dict[str, Any]:
        """The fields with which every result starts."""
        return {"id": self.id, "file": str(self.file), "start": self.start, "end": self.end}


@dataclass(frozen=True)
class FeatureSet:
    """Something measured once for each piece. Raise `version` whenever its values change.

    `measure` is given the Analyser's features for each kept half second of the piece, of which
    there may be none. It returns (rows, width): any number of rows, none where the piece is too
    short, of a width that never varies. Workers are sent it, so it must be picklable.
    """

    name: str
    version: int
    measure: Callable[[Sequence[Features]], Floats]

    @property
    def key(self) -> str:
        return f"{self.name}.v{self.version}"


class Measured(NamedTuple):
    """A piece with its rows, by the key of each feature set."""

    span: PieceSpan
    features: dict[str, Floats]
