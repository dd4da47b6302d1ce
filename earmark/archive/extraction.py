"""What a worker does with one file: knows it by its audio, cuts it, and measures each piece."""

import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from earmark.analysis.events import Features
from earmark.archive.piece_collector import Classes, PieceCollector
from earmark.archive.records import FeatureSet, Measured, PieceSpan, Recording
from earmark.io.audio.checksum import checksum_of
from earmark.io.audio.reader import AudioFile

READ_SECONDS = 2


class ExtractionJob(NamedTuple):
    """`is_new` is false where the pieces are already entered, and only lack these `sets`."""

    recording: Recording
    sets: tuple[FeatureSet, ...]
    is_new: bool = True


class ExtractionResult(NamedTuple):
    pieces: list[Measured]
    warnings: list[str]


def digest_of(file: Path) -> str:
    """It survives a new name and, in a WAV file, new metadata."""
    with AudioFile(file) as audio:
        identity = f"{audio.rate} {audio.channels} {checksum_of(file)}"
    return hashlib.sha256(identity.encode()).hexdigest()


def extract(job: ExtractionJob) -> ExtractionResult:
    # Imported late, so that only workers wait for numba.
    from earmark.analysis.analyser import Analyser

    recipe, pieces, frames = job.recording.recipe, [], 0

    def measure(cuts: Iterable[tuple[PieceSpan, list[Features]]]) -> None:
        for span, music in cuts:
            pieces.append(Measured(span, {each.key: each.measure(music) for each in job.sets}))

    with AudioFile(job.recording.file) as audio:
        analyser = Analyser(
            audio.rate,
            audio.channels,
            model=recipe.model,
            channel=recipe.channel,
            speed_factor=recipe.speed_factor,
            features=True,
        )
        collector = PieceCollector(Classes.of(analyser.model), recipe.seconds, recipe.spans)
        for samples in audio.blocks(READ_SECONDS * audio.rate):
            frames += len(samples)
            measure(collector.push(analyser.push(samples)))
        measure(collector.push(analyser.flush()))
        measure(collector.flush(frames / audio.rate))
    return ExtractionResult(pieces, audio.warnings)
