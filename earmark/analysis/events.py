"""What the Analyser finds. Times are seconds from the first sample; channels count from 1."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from earmark.dsp.hop import Hop

WINDOW_STEP_SECONDS = 0.5
COLUMN_SECONDS = 0.05
SILENCE = "silence"

FlagKind = Literal[
    "clipping",
    "dropout",
    "click",
    "hum",
    "dc_offset",
    "dead_channel",
    "out_of_phase",
    "no_signal",
    "overrun",
    "outlier",
    "marker",
]
TraceKind = Literal["mel", "onset", "chroma", "pitch"]
TRACE_BINS: dict[TraceKind, int] = {"mel": 40, "onset": 1, "chroma": 60, "pitch": 1}


@dataclass(frozen=True, slots=True)
class Levels:
    """The meters for the stretch, usually 50 ms, that ends at `time`.

    Peaks and RMS are dBFS by channel, loudness is LUFS, and nothing reads below -120.
    `correlation` is that of the first two channels, and None for mono.
    """

    time: float
    peak: tuple[float, ...]
    true_peak: tuple[float, ...]
    rms: tuple[float, ...]
    momentary: float
    short_term: float
    integrated: float
    correlation: float | None


@dataclass(frozen=True, slots=True, eq=False)
class Trace:
    """Consecutive 50 ms columns for display, as (columns, bins), of which the first is at `time`.

    `mel` is dBFS from low to high, `onset` is strength from 0 to about 1, `chroma` runs up from A
    in steps of 20 cents with each column's maximum at 1, and `pitch` is Hz, or 0 when unvoiced.
    """

    kind: TraceKind
    time: float
    values: NDArray[np.float32]


@dataclass(frozen=True, slots=True)
class Style:
    """Where 8 s of music lies on the map, and how unusual it is. A score of 1 is the threshold."""

    x: float
    y: float
    outlier: float
    outlier_rhythm: float
    outlier_melody: float
    outlier_timbre: float
    outlier_harmony: float


@dataclass(frozen=True, slots=True)
class Window:
    """The class of the 3 s centred on `time`, and their level in dBFS.

    Windows come at 0, 0.5, 1 ... for every such time before the end of the take.
    """

    time: float
    label: str
    probabilities: dict[str, float]
    level: float
    style: Style | None = None


@dataclass(frozen=True, slots=True)
class Segment:
    """A performance or a stretch of talk. As an event it is committed, and never changes."""

    start: float
    end: float
    label: str
    confidence: float
    tempo: float | None = None


@dataclass(frozen=True, slots=True)
class Provisional:
    """The best guess at all that follows the last committed segment. It replaces the last guess."""

    segments: tuple[Segment, ...]


@dataclass(frozen=True, slots=True)
class Flag:
    """A fault, an outlier stretch or a marker. `channel` is None where it concerns them all.

    A flag that lasts is first sent as `ongoing`, and is replaced by each later one with the same
    kind, channel and start. The last of these is not `ongoing`.
    """

    start: float
    end: float
    kind: FlagKind
    channel: int | None = None
    detail: str = ""
    ongoing: bool = False


@dataclass(frozen=True, slots=True, eq=False)
class Features:
    """All that was measured in the half second from `time`, sent only when asked for.

    `content` describes the 3 s that end with this hop, and `style` the 8 s. Neither depends on the
    model. `style` is None until enough has been heard.
    """

    time: float
    hop: Hop
    content: NDArray[np.float32]
    style: NDArray[np.float32] | None
    embedding: NDArray[np.float32] | None = None  # the model's own, of the same 3 s as `content`


@dataclass(frozen=True, slots=True)
class Neighbour:
    """A piece in an archive. A distance of 0 is the same sound, and 1 is usual in that archive."""

    id: str
    file: str
    start: float
    end: float
    distance: float


@dataclass(frozen=True, slots=True)
class Resemblance:
    """The tags of a music segment and its nearest pieces, sent only with a tagger or an archive.

    One that is `final` describes a committed segment, and replaces all the guesses made while it
    played. `error` says why there is no result.
    """

    start: float
    end: float
    tags: dict[str, float]
    nearest: tuple[Neighbour, ...] = ()
    duplicate: Neighbour | None = None
    final: bool = False
    error: str | None = None


Event = Levels | Trace | Window | Segment | Provisional | Flag | Features | Resemblance
