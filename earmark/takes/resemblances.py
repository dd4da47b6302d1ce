"""What a take's music segments resemble: reading it from the journal, and putting it in words."""

from pathlib import PurePath

from earmark.analysis.events import Neighbour, Resemblance
from earmark.takes.take import Take
from earmark.wording import clock

TAGS_SHOWN = 3
NEAREST_SHOWN = 3


def resemblances(take: Take) -> list[Resemblance]:
    """One for each music segment that the machine committed to, given an archive or a tagger."""
    return [
        Resemblance(
            record["start"],
            record["end"],
            record["tags"],
            tuple(Neighbour(**each) for each in record["nearest"]),
            record["duplicate"] and Neighbour(**record["duplicate"]),
            final=True,
            error=record["error"],
        )
        for record in take.records("resemblance")
        if record["final"]
    ]


def in_words(found: Resemblance) -> str:
    tags = [f"{word} {share:.0%}" for word, share in list(found.tags.items())[:TAGS_SHOWN]]
    nearest = [f"{_name(each)} ({each.distance:.2f})" for each in found.nearest[:NEAREST_SHOWN]]
    parts = (
        found.duplicate and f"Likely a duplicate of {_name(found.duplicate)}.",
        nearest and f"Nearest: {', '.join(nearest)}.",
        tags and f"Tags: {', '.join(tags)}.",
        found.error and f"Not compared: {found.error}",
    )
    return " ".join(part for part in parts if part)


def _name(piece: Neighbour) -> str:
    return PurePath(piece.file).name + (f" at {clock(piece.start)}" if piece.start >= 1 else "")
