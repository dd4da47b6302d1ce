"""The end of a take, and what there is to say of it."""

from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

from earmark.analysis.events import Resemblance
from earmark.errors import EarmarkError
from earmark.stream.capture.messages import TakeEnded
from earmark.takes.edited_segments import EditedSegment
from earmark.takes.resemblances import resemblances
from earmark.takes.take import Take
from earmark.takes.writer import TakeWriter


@dataclass(frozen=True, slots=True)
class Outcome:
    """What came of one source. `folder` is None where no take was made.

    `set_aside` is where an earlier take went, and `skipped` says that this one was already there.
    """

    source: str
    folder: Path | None = None
    duration: float = 0.0
    segments: tuple[EditedSegment, ...] = ()
    flags: dict[str, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    error: str | None = None
    resemblances: tuple[Resemblance, ...] = ()
    set_aside: Path | None = None
    skipped: bool = False


def conclude(writer: TakeWriter, ending: TakeEnded, failure: str | None) -> Outcome:
    """Finish a take. After a `failure` of its analysis, leave it to be rebuilt when opened."""
    take, source = writer.take, writer.take.info.source
    if not ending.frames:
        writer.discard()
        return Outcome(source, error=failure or ending.error or f"no audio came from {source}.")
    try:
        if ending.started:
            take.update(started=ending.started.isoformat(timespec="seconds"))
        # Without a checksum the recorder never closed its file, which may be longer than it said.
        if failure is None and (ending.checksum or not take.info.recorded):
            return _finish(writer, ending)
        if ending.checksum:
            take.update(checksum=ending.checksum)
    except EarmarkError as error:
        failure = failure or str(error)
    except OSError as error:
        failure = failure or f"cannot write to {take.folder}: {error.strerror}."
    writer.abandon()
    text = f'{ending.error or failure} To complete the take, run: earmark open "{take.folder}"'
    seconds = ending.frames / take.info.rate
    return Outcome(source, take.folder, seconds, error=text, set_aside=writer.set_aside)


def _finish(writer: TakeWriter, ending: TakeEnded) -> Outcome:
    take, error = writer.take, ending.error
    writer.finish(
        ending.frames,
        checksum=ending.checksum,
        ended_properly=error is None,
        warnings=[*ending.warnings, *filter(None, [error])],
    )
    warnings = (*ending.warnings, *take.notices)
    return replace(outcome_of(take), warnings=warnings, error=error, set_aside=writer.set_aside)


def outcome_of(take: Take) -> Outcome:
    """What a finished take holds. Flags that a person has marked false are not counted."""
    flags = Counter[str](flag.kind for flag in take.flags() if take.verdict(flag) != "false")
    return Outcome(
        take.info.source,
        take.folder,
        take.duration,
        tuple(take.segments()),
        dict(flags),
        resemblances=tuple(resemblances(take)),
    )
