"""An Audacity label track: segments as regions, then markers as points."""

from pathlib import Path

from earmark.takes.exports.selection import Selection
from earmark.takes.exports.tiers import caption, flag_caption


def audacity(selection: Selection, _: Path) -> str:
    rows = [
        (segment.start, segment.end, caption(segment)) for segment in selection.segments.values()
    ]
    markers = (flag for flag in selection.flags if flag.kind == "marker")
    rows += [(flag.start, flag.start, flag_caption(flag)) for flag in markers]
    return "".join(f"{start:.6f}\t{end:.6f}\t{text}\n" for start, end, text in rows)
