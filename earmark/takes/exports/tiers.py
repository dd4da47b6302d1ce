"""A take as tiers of labels that do not overlap, which is how annotation tools see it."""

from dataclasses import dataclass, replace

from earmark.analysis.events import Flag
from earmark.io.annotations.spans import TITLE_SEPARATOR
from earmark.takes.edited_segments import EditedSegment
from earmark.takes.edits import one_line
from earmark.takes.exports.selection import Selection

# ELAN counts whole milliseconds, and neither it nor Praat allows an interval of no length.
SHORTEST_SECONDS = 0.002


@dataclass(frozen=True, slots=True)
class TierEntry:
    """One labelled interval of a tier, in seconds."""

    start: float
    end: float
    text: str


def caption(segment: EditedSegment) -> str:
    """`solo`, or `solo: Lullaby`, for formats with one text for each segment."""
    return TITLE_SEPARATOR.join(filter(None, (one_line(segment.label), segment.title)))


def flag_name(flag: Flag) -> str:
    return flag.kind if flag.channel is None else f"{flag.kind} channel {flag.channel}"


def flag_caption(flag: Flag) -> str:
    return TITLE_SEPARATOR.join(filter(None, (flag_name(flag), one_line(flag.detail))))


def tiers(selection: Selection) -> dict[str, list[TierEntry]]:
    """Segments, then titles if there are any, then one tier for each kind of flag and channel."""
    segments = selection.segments.values()
    found = {
        "segments": [TierEntry(each.start, each.end, one_line(each.label)) for each in segments]
    }
    if titles := [TierEntry(each.start, each.end, each.title) for each in segments if each.title]:
        found["titles"] = titles
    for flag in selection.flags:
        start = max(0.0, min(flag.start, selection.duration - SHORTEST_SECONDS))
        end = min(max(flag.end, start + SHORTEST_SECONDS), selection.duration)
        text = one_line(flag.detail) or flag.kind
        _add(found.setdefault(flag_name(flag), []), TierEntry(round(start, 6), round(end, 6), text))
    return found


def _add(tier: list[TierEntry], entry: TierEntry) -> None:
    """Append an entry, merging it with the last one if they overlap."""
    if tier and entry.start < tier[-1].end:
        last = tier.pop()
        text = "; ".join(dict.fromkeys((last.text, entry.text)))
        entry = replace(last, end=max(last.end, entry.end), text=text)
    tier.append(entry)
