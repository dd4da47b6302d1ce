"""Labelled spans from an Audacity, Praat, ELAN or Raven file, whichever it turns out to be."""

import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from earmark.errors import EarmarkError
from earmark.io.annotations.audacity import parse_audacity
from earmark.io.annotations.eaf import Eaf
from earmark.io.annotations.links import find_linked, is_link_to
from earmark.io.annotations.raven import is_raven, parse_raven
from earmark.io.annotations.spans import TITLE_SEPARATOR, Annotation, BadLineError, Tiers
from earmark.io.annotations.textgrid import CHRONOLOGICAL, parse_textgrid
from earmark.io.text import decode_text
from earmark.wording import some

ANNOTATION_SUFFIXES = (".txt", ".textgrid", ".eaf", ".lab")
MAX_BYTES = 64 * 2**20
# Edges that were dragged together by hand, or rounded to milliseconds, rarely meet exactly.
ROUNDING_SECONDS = 0.01
# An overlap up to one window's step is trimmed. A longer one says that two things sound at once.
MAX_TRIMMED_SECONDS = 0.5
TRIMMED = f"overlaps of up to {MAX_TRIMMED_SECONDS} s were trimmed."


@dataclass(frozen=True, slots=True)
class Annotations:
    """Spans in order of time, which may leave gaps but never overlap.

    `media` is the recording that an ELAN or Raven file names, if it can be found. `points` are the
    tier's labels that have no length.
    """

    spans: list[Annotation]
    tier: str
    media: Path | None
    warnings: list[str]
    points: list[Annotation]


def read_annotations(path: Path, tier: str | None = None, media: Path | None = None) -> Annotations:
    """Read the named tier, else one called "segments", else the first that has labels.

    `media` is the recording whose times are wanted, where the file links to several.
    """
    found = read_each_recording(path, tier, media)
    if found[1:]:
        raise EarmarkError(f"{path} describes {len(found)} recordings. Export a table for each.")
    return found[0]


def read_each_recording(
    path: Path, tier: str | None = None, media: Path | None = None
) -> list[Annotations]:
    """As `read_annotations`, but a Raven table may span several recordings."""
    warnings: list[str] = []
    text = _read_text(path, warnings.append)

    def annotations(tiers: Tiers, tier: str | None, linked: Path | None = None) -> Annotations:
        name = _choose(path, tiers, tier, warnings.append)
        spans, trimmed = _checked(tiers[name])
        if trimmed:
            warnings.append(f"{path.name} line {some(list(map(str, trimmed)))}: {TRIMMED}")
        points = [each for each in tiers[name] if each.start == each.end]
        return Annotations(spans, name, linked, warnings, points)

    try:
        if text.lstrip().startswith("<"):
            eaf = Eaf(text)
            origin, linked = _eaf_media(path, eaf, media)
            return [annotations(eaf.tiers(origin), tier, linked)]
        if "ooTextFile" in text[:100] or CHRONOLOGICAL in text[:100]:
            return [annotations(parse_textgrid(text), tier)]
        if is_raven(text):
            tables = _raven_tables(path, text, media)
            return [annotations(tiers, tier, linked) for linked, tiers in tables]
        tiers = parse_audacity(text, lambda problem: warnings.append(f"{path.name} {problem}"))
        return [annotations(tiers, None)]
    except BadLineError as error:
        raise EarmarkError(f"{path} {error}") from error


def is_slight_overlap(start: float, end: float, earlier_end: float) -> bool:
    """Whether a span starts so little before the last one's end that trimming it does no harm."""
    return earlier_end - start <= MAX_TRIMMED_SECONDS and earlier_end < end


def _eaf_media(path: Path, eaf: Eaf, wanted: Path | None) -> tuple[float, Path | None]:
    """The recording to use, if it is there, and how far into it ELAN's clock starts."""
    for media in eaf.media:
        if wanted and any(is_link_to(link, wanted) for link in media.links):
            return media.origin, wanted
    for media in eaf.media:
        if linked := find_linked(path, media.links):
            return media.origin, linked
    return (eaf.media[0].origin if eaf.media else 0.0), None


def _raven_tables(path: Path, text: str, wanted: Path | None) -> list[tuple[Path | None, Tiers]]:
    tables = parse_raven(text)
    if len(tables) == 1:
        return [(find_linked(path, [link]), tiers) for link, tiers in tables.items()]
    if named := [tiers for link, tiers in tables.items() if wanted and is_link_to(link, wanted)]:
        return [(wanted, named[0])]
    linked = {link: find_linked(path, [link]) for link in tables}
    if missing := [link for link in tables if not linked[link]]:
        raise EarmarkError(
            f"{path} names {some(missing)}, which cannot be found. Put it beside it."
        )
    return [(linked[link], tiers) for link, tiers in tables.items()]


def _read_text(path: Path, warn: Callable[[str], None]) -> str:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise EarmarkError(
                f"{path} is over {MAX_BYTES >> 20} MiB, too large to be annotations."
            )
        data = path.read_bytes()
    except OSError as error:
        raise EarmarkError(f"cannot read {path}: {error.strerror}.") from error
    if data.startswith(b"ooBinaryFile"):
        raise EarmarkError(f'{path} is a binary TextGrid. In Praat, use "Save as text file".')
    if data.startswith(b"PK\3\4"):
        raise EarmarkError(f"{path} is a workbook or a zip file. Save the labels as CSV UTF-8.")
    declared = re.match(rb"<\?xml[^>]*encoding=[\"']([\w-]+)", data)
    text = decode_text(path, data, warn, declared[1].decode() if declared else None)
    if "\0" in text:
        raise EarmarkError(f"{path} is not text. Give a file of Audacity, Praat, ELAN or Raven.")
    return re.sub(r"\r+\n|\r", "\n", text).replace("\ufeff", "").rstrip("\x1a")


def _choose(path: Path, tiers: Tiers, wanted: str | None, warn: Callable[[str], None]) -> str:
    names = [name for name, spans in tiers.items() if any(map(_is_labelled, spans))]
    if not names:
        raise EarmarkError(f"{path} has no labelled stretch of time.")
    for name in names:
        if name.strip().casefold() == (wanted or "segments").strip().casefold():
            return name
    if wanted:
        raise EarmarkError(f'{path} has no labels in a tier "{wanted}". Tiers: {", ".join(names)}.')
    if len(names) > 1:
        warn(f'{path.name} has the tiers {", ".join(names)}. Read "{names[0]}".')
    return names[0]


def _is_labelled(span: Annotation) -> bool:
    return bool(span.label.strip()) and span.start != span.end


def _checked(spans: list[Annotation]) -> tuple[list[Annotation], list[int]]:
    """The labelled spans in order and without overlap, and the lines of those that were trimmed."""
    kept: list[Annotation] = []
    trimmed = []
    for span in sorted(filter(_is_labelled, spans), key=lambda span: span.start):
        if math.isnan(span.start):
            raise BadLineError(span.line, "this annotation has no time. Align it in ELAN.")
        if not 0 <= span.start < span.end:
            raise BadLineError(span.line, f"a span cannot run from {span.start} to {span.end} s.")
        start = max(span.start, kept[-1].end) if kept else span.start
        if not is_slight_overlap(span.start, span.end, start):
            raise BadLineError(
                span.line,
                f'"{span.label.strip()[:40]}" starts at {span.start} s, inside the span on line '
                f"{kept[-1].line}, which ends at {kept[-1].end} s. Spans must not overlap.",
            )
        if start - span.start > ROUNDING_SECONDS:
            trimmed.append(span.line)
        text = unicodedata.normalize("NFC", " ".join(span.label.split()))
        label, _, title = text.partition(TITLE_SEPARATOR)
        kept.append(replace(span, start=start, label=label.strip(), title=title))
    return kept, trimmed
