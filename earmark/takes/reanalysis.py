"""Runs an audio file through the Analyser, and rebuilds the Analyser that a take was made with."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from earmark.analysis.events import Event
from earmark.io.audio.checksum import Progress
from earmark.io.audio.reader import AudioFile
from earmark.takes.info import TakeInfo

if TYPE_CHECKING:
    from earmark.analysis.analyser import Analyser

BLOCK_SECONDS = 4


def analyser_for(info: TakeInfo, *, features: bool = False) -> "Analyser":
    # Imported late, so that opening a sound take does not wait for numba.
    from earmark.analysis.analyser import Analyser

    # Features depend on neither the model nor the reference, whose files may be gone.
    names = ["channel", "layout", "channel_mask", "speed_factor"]
    names += [] if features else ["model", "reference", "min_segment", "min_pause"]
    options = {name: info.options[name] for name in names if name in info.options}
    return Analyser(info.rate, info.channels, **options, features=features)


def analyse_audio(
    analyser: "Analyser",
    audio: AudioFile,
    frames: int | None = None,
    progress: Progress | None = None,
) -> Iterator[list[Event]]:
    """The events of a file, or of its first `frames`, block by block and in flat memory."""
    done = 0
    for block in audio.blocks(BLOCK_SECONDS * audio.rate):
        if frames is not None and done >= frames:
            break
        yield analyser.push(block if frames is None else block[: frames - done])
        done += len(block)
        if progress:
            progress(done / max(frames or audio.frames, done))
    yield analyser.flush()
