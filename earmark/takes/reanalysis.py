"""Runs a take's audio through the Analyser again, as it was run the first time."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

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
    names = ["channel", "speed_factor"] + ([] if features else ["model", "reference"])
    options = {name: info.options[name] for name in names if name in info.options}
    return Analyser(info.rate, info.channels, **options, features=features)


def reanalyse(
    analyser: "Analyser", audio: AudioFile, frames: int, progress: Progress | None = None
) -> Iterator[list[Any]]:
    """The events of the first `frames` of the audio, block by block."""
    done = 0
    for block in audio.blocks(BLOCK_SECONDS * audio.rate):
        if done >= frames:
            break
        yield analyser.push(block[: frames - done])
        done += len(block)
        if progress:
            progress(min(done / frames, 1))
    yield analyser.flush()
