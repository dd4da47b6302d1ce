"""One self-contained page about a take, to keep or print beside the recording."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path

from earmark.analysis.events import Flag
from earmark.takes.colours import class_colours
from earmark.takes.exports.tiers import Selection
from earmark.takes.exports.timeline import timeline
from earmark.takes.info import TakeInfo
from earmark.takes.resemblances import in_words, resemblances
from earmark.takes.take import Take
from earmark.wording import clock, count

MAX_FLAG_ROWS = 300
NOT_FAULTS = ("marker", "outlier")

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_TEXT_COLUMNS = ("Title", "Detail", "Found")
_WORD_COLUMNS = ("Label", "Kind")


class _Html(str):
    """Markup, which a table does not escape as it does any other text."""


def report(selection: Selection, _: Path) -> str:
    take, info = selection.take, selection.take.info
    style = files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    faults = [flag for flag in selection.flags if flag.kind not in NOT_FAULTS]
    remarks = [flag for flag in selection.flags if flag.kind in NOT_FAULTS]
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{escape(take.name)}</title><style>{style}</style></head><body><main>",
        f"<h1>{escape(take.name)}</h1>",
        f'<p class="quiet">{clock(selection.duration)} long, '
        f"{count(len(selection.segments), 'segment')}, {count(len(faults), 'fault')}</p>",
        *(f'<p class="warning">{escape(text)}</p>' for text in _warnings(info)),
        _facts([*info.notes.items(), *_provenance(take)]),
        f'<div class="whole"><h2>Timeline</h2>{timeline(selection)}{_legend(selection)}</div>',
        f"<h2>Segments</h2>{_segments(selection)}",
        _resemblances(selection),
        f"<h2>Faults</h2>{_flags(faults) if faults else '<p>None found.</p>'}",
        f"<h2>Markers and unusual passages</h2>{_flags(remarks)}" if remarks else "",
        f'<div class="whole"><h2>Levels</h2>{_levels(info)}</div>' if info.levels else "",
        "</main></body></html>\n",
    ]
    return "\n".join(parts)


def _warnings(info: TakeInfo) -> Iterator[str]:
    if info.state == "recording":
        yield "The take was still being made when this report was written."
    elif not info.ended_properly and not info.warnings:
        yield "The take did not end properly."
    yield from info.warnings


def _provenance(take: Take) -> Iterator[tuple[str, str]]:
    info = take.info
    depth = f"{info.sample_format[1:]}-bit{' float' if info.sample_format[0] == 'f' else ''}"
    yield "Source", info.source
    yield "Analysed" if info.kind == "file" else "Started", info.started.replace("T", " ")
    yield "Format", f"{info.rate / 1000:g} kHz, {depth}, {count(info.channels, 'channel')}"
    yield "Checksum", info.checksum or ("not yet made" if take.audio_path else "no audio was kept")
    yield "Analysis", f"Earmark {info.earmark}, model {info.model}, reference {info.reference}"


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
            segment.title,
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
    ]
    return f"<h2>Resemblances</h2>{_table(('Start', 'End', 'Found'), rows)}" if rows else ""


def _flags(flags: list[Flag]) -> str:
    rows = (
        (
            clock(flag.start, 2),
            clock(flag.end, 2),
            flag.kind.replace("_", " "),
            flag.channel or "all",
            flag.detail,
        )
        for flag in flags[:MAX_FLAG_ROWS]
    )
    table = _table(("Start", "End", "Kind", "Channel", "Detail"), rows)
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
    kinds = [
        "text" if name in _TEXT_COLUMNS else "word" if name in _WORD_COLUMNS else "figure"
        for name in columns
    ]

    def line(tag: str, values: Sequence[object]) -> str:
        texts = (each if isinstance(each, _Html) else escape(str(each)) for each in values)
        cells = zip(kinds, texts, strict=True)
        return "".join(f'<{tag} class="{kind}">{text}</{tag}>' for kind, text in cells)

    body = "\n".join(f"<tr>{line('td', row)}</tr>" for row in rows)
    return f"<table><thead><tr>{line('th', columns)}</tr></thead><tbody>{body}</tbody></table>"


def _swatched(label: str, colours: dict[str, str]) -> _Html:
    return _Html(f'<span class="swatch" style="background:{colours[label]}"></span>{escape(label)}')
