"""Runs an audio file through the Analyser, and rebuilds the Analyser that a take was made with."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from earmark.io.audio.checksum import Progress
from earmark.io.audio.reader import AudioFile
from earmark.io.audio.samples import Samples
from earmark.takes.info import TakeInfo

if TYPE_CHECKING:
    from earmark.analysis.analyser import Analyser

# A long block spreads the cost of calling each stage. One of many channels is kept smaller.
BLOCK_SECONDS, MAX_BLOCK_SAMPLES = 16, 2**21
# The Analyser's options: those that shape the signal features, and those that only judge them.
SIGNAL_OPTIONS = ("channel", "layout", "channel_mask", "speed_factor")
MODEL_OPTIONS = ("model", "reference", "min_segment", "min_pause")

Result = TypeVar("Result", covariant=True)


class Processor(Protocol[Result]):
    """An Analyser, or anything else that is fed as one is."""

    def push(self, samples: Samples) -> Result: ...

    def flush(self) -> Result: ...


def block_frames(audio: AudioFile) -> int:
    return min(BLOCK_SECONDS * audio.rate, MAX_BLOCK_SAMPLES // audio.channels)


def options_of(info: TakeInfo, names: Iterable[str]) -> dict[str, Any]:
    return {name: info.options[name] for name in names if name in info.options}


def analyser_for(info: TakeInfo, *, features: bool = False) -> "Analyser":
    # Imported late, so that opening a sound take does not wait for numba.
    from earmark.analysis.analyser import Analyser

    options = options_of(info, SIGNAL_OPTIONS + MODEL_OPTIONS)
    return Analyser(info.rate, info.channels, **options, features=features)


def analyse_audio(
    analyser: Processor[Result],
    audio: AudioFile,
    frames: int | None = None,
    progress: Progress | None = None,
) -> Iterator[Result]:
    """The results for a file, or of its first `frames`, block by block and in flat memory."""
    done = 0
    for block in audio.blocks(block_frames(audio)):
        if frames is not None and done >= frames:
            break
        yield analyser.push(block if frames is None else block[: frames - done])
        done += len(block)
        if progress:
            progress(done / max(frames or audio.frames, done))
    yield analyser.flush()
