"""What an export is made from."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

from earmark.analysis.events import Flag
from earmark.errors import EarmarkError
from earmark.takes.edited_segments import EditedSegment
from earmark.takes.take import Take

Numbered = dict[int, EditedSegment]  # by their number in the whole take, from 1


@dataclass(frozen=True, slots=True)
class ExportOptions:
    only: Collection[str] = ()  # the labels to keep, or none for all
    pieces: bool = False  # whether a bag holds pieces
    pattern: str | None = None  # for the names of pieces
    portable: bool = False  # whether the file will be moved, as a download is


@dataclass(frozen=True)
class Selection:
    """A snapshot of a take's segments and flags, since it may be edited during an export."""

    take: Take
    all_segments: Numbered
    flags: list[Flag]
    options: ExportOptions

    @property
    def duration(self) -> float:
        """In seconds."""
        return self.all_segments[len(self.all_segments)].end

    @cached_property
    def segments(self) -> Numbered:
        """Those with the labels that were asked for."""
        only = self.options.only
        return {n: each for n, each in self.all_segments.items() if not only or each.label in only}

    @cached_property
    def restricted(self) -> Numbered:
        return {number: each for number, each in self.all_segments.items() if each.restricted}

    @cached_property
    def redacted(self) -> "Selection":
        """The same snapshot without the text that people gave to what is restricted."""
        segments = {n: replace(each, title="", columns={}) for n, each in self.restricted.items()}
        flags = [
            replace(flag, detail="")
            if flag.kind == "marker" and self.is_restricted(flag.start, flag.end)
            else flag
            for flag in self.flags
        ]
        return replace(self, all_segments=self.all_segments | segments, flags=flags)

    @property
    def warnings(self) -> list[str]:
        """All that a reader of the export should know of how the take was made and ended."""
        info = self.take.info
        told = list(dict.fromkeys((*self.take.cautions, *info.warnings)))
        return told or ([] if info.ended_properly else ["The take did not end properly."])

    def whole(self) -> "Selection":
        """The same snapshot with every label."""
        return replace(self, options=replace(self.options, only=()))

    def is_restricted(self, start: float, end: float) -> bool:
        """Whether any part of a stretch is. An instant belongs to the segment that it starts."""
        start = min(start, self.duration - 1e-6)
        return any(
            start < each.end and (each.start < end or each.start <= start)
            for each in self.restricted.values()
        )

    def frames(self, segment: EditedSegment) -> range:
        rate = self.take.info.rate
        return range(round(segment.start * rate), round(segment.end * rate))


def select(take: Take, options: ExportOptions) -> Selection:
    for label in options.only:
        if label not in take.labels:
            raise EarmarkError(f'there is no label "{label}". Labels: {", ".join(take.labels)}.')
    with take.lock:
        selection = Selection(take, dict(enumerate(take.segments(), 1)), take.flags(), options)
    if not selection.segments:
        kinds = " or ".join(options.only) + " segment" if options.only else "segment"
        raise EarmarkError(f"{take.folder} has no {kinds}, so there is nothing to export.")
    return selection
