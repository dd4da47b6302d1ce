"""One self-contained page about a take, to keep or print beside the recording."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path

from earmark.analysis.events import Flag
from earmark.takes.colours import class_colours
from earmark.takes.exports import markup
from earmark.takes.exports.markup import Html
from earmark.takes.exports.selection import ExportOptions, Selection, select
from earmark.takes.exports.timeline import timeline
from earmark.takes.info import TakeInfo
from earmark.takes.resemblances import in_words, resemblances
from earmark.takes.summary import NOT_FAULTS
from earmark.takes.take import Take
from earmark.wording import clock, count

MAX_FLAG_ROWS = 300

_TEXT_COLUMNS = ("Title", "Detail", "Found")
_WORD_COLUMNS = ("Label", "Kind", "Verdict")


def report(selection: Selection, _: Path) -> str:
    selection = selection.redacted
    take, info = selection.take, selection.take.info
    faults = [flag for flag in selection.flags if flag.kind not in NOT_FAULTS]
    remarks = [flag for flag in selection.flags if flag.kind in NOT_FAULTS]
    body = [
        f"<h1>{escape(take.name)}</h1>",
        f'<p class="quiet">{_totals(selection)}</p>',
        *(f'<p class="warning">{escape(text)}</p>' for text in selection.warnings),
        _facts([*info.notes.items(), *_provenance(take)]),
        f'<div class="whole"><h2>Timeline</h2>{timeline(selection)}{_legend(selection)}</div>',
        f"<h2>Segments</h2>{_segments(selection)}",
        _resemblances(selection),
        f"<h2>Faults</h2>{_flags(take, faults) if faults else '<p>None found.</p>'}",
        f"<h2>Markers and unusual passages</h2>{_flags(take, remarks)}" if remarks else "",
        f'<div class="whole"><h2>Levels</h2>{_levels(info)}</div>' if info.levels else "",
    ]
    return markup.page(take.name, body)


def notebook_view(take: Take) -> str:
    """The report's timeline as a fragment of HTML, whose style reaches nothing outside it."""
    selection = select(take, ExportOptions()).redacted
    heading = f"<p><b>{escape(take.name)}</b>: {_totals(selection)}</p>"
    return markup.fragment(f"{heading}{timeline(selection)}{_legend(selection)}")


def _totals(selection: Selection) -> str:
    """Such as "3:20 long, 4 segments, 3 faults (1 checked), and 2 flags marked false"."""
    faults = (flag for flag in selection.flags if flag.kind not in NOT_FAULTS)
    verdicts = Counter(map(selection.take.verdict, faults))
    false, checked, restricted = verdicts["false"], verdicts["checked"], len(selection.restricted)
    return (
        f"{clock(selection.duration)} long, {count(len(selection.segments), 'segment')}"
        + (f" ({restricted} restricted)" if restricted else "")
        + f", {count(verdicts.total() - false, 'fault')}"
        + (f" ({checked} checked)" if checked else "")
        + (f", and {count(false, 'flag')} marked false" if false else "")
    )


def _provenance(take: Take) -> Iterator[tuple[str, str]]:
    info = take.info
    depth = f"{info.sample_format[1:]}-bit{' float' if info.sample_format[0] == 'f' else ''}"
    yield "Source", info.source
    if info.kind == "file" and "date" in info.recorder:
        yield "Recorded", " ".join(str(info.recorder.get(key, "")) for key in ("date", "time"))
    yield "Analysed" if info.kind == "file" else "Started", info.started.replace("T", " ")
    yield "Format", f"{info.rate / 1000:g} kHz, {depth}, {count(info.channels, 'channel')}"
    yield "Checksum", info.checksum or ("not yet made" if take.audio_path else "no audio was kept")
    yield "Analysis", f"Earmark {info.earmark}, model {info.model}, reference {info.reference}"
    yield "Reviewed", "yes" if info.reviewed else "no"


def _legend(selection: Selection) -> str:
    seconds = dict.fromkeys(selection.take.labels, 0.0)
    for segment in selection.segments.values():
        seconds[segment.label] += segment.end - segment.start
    colours = class_colours(selection.take.labels)
    items = (
        f'<li>{_swatched(label, colours)} <span class="quiet">{clock(total)}</span></li>'
        for label, total in seconds.items()
        if total
    )
    return f'<ul class="legend">{"".join(items)}</ul>'


def _segments(selection: Selection) -> str:
    colours = class_colours(selection.take.labels)
    rows = (
        (
            number,
            *(clock(time, 1) for time in (segment.start, segment.end, segment.end - segment.start)),
            _swatched(segment.label, colours),
            "edited" if segment.edited else f"{segment.confidence:.0%}",
            Html("<em>Restricted</em>") if segment.restricted else segment.title,
        )
        for number, segment in selection.segments.items()
    )
    return _table(("No.", "Start", "End", "Length", "Label", "Confidence", "Title"), rows)


def _resemblances(selection: Selection) -> str:
    segments = selection.segments.values()
    rows = [
        (clock(found.start, 1), clock(found.end, 1), in_words(found))
        for found in resemblances(selection.take)
        if any(segment.start < found.end and found.start < segment.end for segment in segments)
        and not selection.is_restricted(found.start, found.end)
    ]
    return f"<h2>Resemblances</h2>{_table(('Start', 'End', 'Found'), rows)}" if rows else ""


def _flags(take: Take, flags: list[Flag]) -> str:
    is_judged = any(map(take.verdict, flags))
    rows = (
        (
            clock(flag.start, 2),
            clock(flag.end, 2),
            flag.kind.replace("_", " "),
            flag.channel or "all",
            *([take.verdict(flag)] if is_judged else []),
            flag.detail,
        )
        for flag in flags[:MAX_FLAG_ROWS]
    )
    verdict = ["Verdict"] if is_judged else []
    table = _table(("Start", "End", "Kind", "Channel", *verdict, "Detail"), rows)
    if len(flags) <= MAX_FLAG_ROWS:
        return table
    kinds = Counter(flag.kind for flag in flags).most_common()
    totals = escape(", ".join(f"{kind.replace('_', ' ')} {count}" for kind, count in kinds))
    return f"<p>The first {MAX_FLAG_ROWS} of {len(flags)} in flags.csv ({totals}).</p>{table}"


def _levels(info: TakeInfo) -> str:
    levels = info.levels
    channels = zip(levels["peak"], levels["true_peak"], levels["rms"], strict=True)
    rows = ((number, *(f"{v:.1f}" for v in values)) for number, values in enumerate(channels, 1))
    loudness = (
        f"<p>Loudness is {levels['integrated']:.1f} LUFS overall, and at most "
        f"{levels['max_short_term']:.1f} LUFS over 3 s and "
        f"{levels['max_momentary']:.1f} LUFS over 0.4 s.</p>"
    )
    return _table(("Channel", "Peak, dBFS", "True peak, dBTP", "RMS, dBFS"), rows) + loudness


def _facts(facts: Iterable[tuple[str, str]]) -> str:
    items = (f'<dt>{escape(name)}</dt><dd dir="auto">{escape(text)}</dd>' for name, text in facts)
    return f"<dl>{''.join(items)}</dl>"


def _table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return markup.table(columns, rows, _TEXT_COLUMNS, _WORD_COLUMNS)


def _swatched(label: str, colours: dict[str, str]) -> Html:
    return Html(f'<span class="swatch" style="background:{colours[label]}"></span>{escape(label)}')
