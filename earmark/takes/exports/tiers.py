"""A take as tiers of labels that do not overlap, which is how annotation tools see it."""

from dataclasses import dataclass, replace

from earmark.analysis.events import Flag
from earmark.io.annotations.spans import TITLE_SEPARATOR
from earmark.takes.edited_segments import EditedSegment
from earmark.takes.edits import one_line
from earmark.takes.take import Take

# ELAN counts whole milliseconds, and neither it nor Praat allows an interval of no length.
SHORTEST_SECONDS = 0.002


@dataclass(frozen=True, slots=True)
class TierEntry:
    start: float
    end: float
    text: str


@dataclass(frozen=True, slots=True)
class Selection:
    """What an export is made from: one moment's segments and flags, as edits may go on."""

    take: Take
    duration: float
    pieces: dict[int, EditedSegment]  # by their number in the whole take, from 1
    flags: list[Flag]


def caption(piece: EditedSegment) -> str:
    """`solo`, or `solo: Lullaby`, for formats with one text for each segment."""
    return TITLE_SEPARATOR.join(filter(None, (one_line(piece.label), piece.title)))


def flag_name(flag: Flag) -> str:
    return flag.kind if flag.channel is None else f"{flag.kind} channel {flag.channel}"


def flag_caption(flag: Flag) -> str:
    return TITLE_SEPARATOR.join(filter(None, (flag_name(flag), one_line(flag.detail))))


def tiers(selection: Selection) -> dict[str, list[TierEntry]]:
    """Segments, then titles if there are any, then one tier for each kind of flag and channel."""
    pieces = selection.pieces.values()
    found = {"segments": [TierEntry(each.start, each.end, one_line(each.label)) for each in pieces]}
    if titles := [TierEntry(each.start, each.end, each.title) for each in pieces if each.title]:
        found["titles"] = titles
    for flag in selection.flags:
        start = max(0.0, min(flag.start, selection.duration - SHORTEST_SECONDS))
        end = min(max(flag.end, start + SHORTEST_SECONDS), selection.duration)
        text = one_line(flag.detail) or flag.kind
        _add(found.setdefault(flag_name(flag), []), TierEntry(round(start, 6), round(end, 6), text))
    return found


def _add(tier: list[TierEntry], label: TierEntry) -> None:
    if tier and label.start < tier[-1].end:
        last = tier.pop()
        text = "; ".join(dict.fromkeys((last.text, label.text)))
        label = replace(last, end=max(last.end, label.end), text=text)
    tier.append(label)
