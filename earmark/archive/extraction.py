"""What a worker does with one file: knows it by its audio, cuts it, and measures each piece."""

import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from earmark.analysis.events import Features, Segment
from earmark.archive.feature_sets import embedding_set
from earmark.archive.piece_collector import Classes, PieceCollector
from earmark.archive.records import FeatureSet, Measured, PieceSpan, Recording
from earmark.io.audio.checksum import checksum_of
from earmark.io.audio.reader import AudioFile
from earmark.takes.reanalysis import analyse_audio


class ExtractionJob(NamedTuple):
    """`is_new` is false where the pieces are already entered, and only lack these `sets`.

    New pieces get the model's embedding as well.
    """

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

    recipe, sets, pieces, duration = job.recording.recipe, list(job.sets), [], 0.0

    def measure(cuts: Iterable[tuple[PieceSpan, list[Features]]]) -> None:
        for span, music in cuts:
            pieces.append(Measured(span, {each.key: each.measure(music) for each in sets}))

    with AudioFile(job.recording.file, recipe.reading) as audio:
        analyser = Analyser(
            audio.rate,
            audio.channels,
            model=recipe.model,
            channel=recipe.channel,
            speed_factor=recipe.speed_factor,
            features=True,
            **audio.channel_options(recipe.layout),
        )
        if job.is_new and analyser.model.embedding_id:
            sets.append(embedding_set(analyser.model.embedding_id))
        collector = PieceCollector(Classes.of(analyser.model), recipe.seconds, recipe.spans)
        for events in analyse_audio(analyser, audio):
            duration = max([duration, *(each.end for each in events if isinstance(each, Segment))])
            measure(collector.push(events))
        measure(collector.flush(duration))
    return ExtractionResult(pieces, audio.warnings)
