"""Labelled spans from an Audacity, Praat or ELAN file, whichever it turns out to be."""

import math
import os
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import unquote

from earmark.errors import EarmarkError
from earmark.io.annotations.audacity import parse_audacity
from earmark.io.annotations.eaf import Eaf
from earmark.io.annotations.spans import TITLE_SEPARATOR, Annotation, BadLineError, Tiers
from earmark.io.annotations.textgrid import parse_textgrid
from earmark.io.text import decode_text

ANNOTATION_SUFFIXES = (".txt", ".textgrid", ".eaf", ".lab")
MAX_BYTES = 64 * 2**20
# Edges that were dragged together by hand, or rounded to milliseconds, rarely meet exactly.
OVERLAP_TOLERANCE_SECONDS = 0.01


@dataclass(frozen=True, slots=True)
class Annotations:
    """Spans in order of time, which may leave gaps but never overlap.

    `media` is the recording that an ELAN file links to, if it can be found.
    """

    spans: list[Annotation]
    tier: str
    media: Path | None
    warnings: list[str]


def read_annotations(path: Path, tier: str | None = None) -> Annotations:
    """Read the named tier, else one called "segments", else the first that has labels."""
    warnings: list[str] = []
    text = _read_text(path, warnings.append)
    media = None
    try:
        if text.lstrip().startswith("<"):
            eaf = Eaf(text)
            tiers, media = eaf.tiers(), _find_media(path, eaf.media)
        elif "ooTextFile" in text[:100]:
            tiers = parse_textgrid(text)
        else:
            parsed = parse_audacity(text, lambda problem: warnings.append(f"{path.name} {problem}"))
            tiers, tier = parsed, None
        name = _choose(path, tiers, tier, warnings.append)
        return Annotations(_checked(tiers[name]), name, media, warnings)
    except BadLineError as error:
        raise EarmarkError(f"{path} {error}") from error


def _read_text(path: Path, warn: Callable[[str], None]) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise EarmarkError(f"cannot read {path}: {error.strerror}.") from error
    if len(data) > MAX_BYTES:
        raise EarmarkError(f"{path} is over {MAX_BYTES >> 20} MiB, too large to be annotations.")
    if data.startswith(b"ooBinaryFile"):
        raise EarmarkError(f'{path} is a binary TextGrid. In Praat, use "Save as text file".')
    declared = re.match(rb"<\?xml[^>]*encoding=[\"']([\w-]+)", data)
    text = decode_text(path, data, warn, declared[1].decode() if declared else None)
    if "\0" in text:
        raise EarmarkError(f"{path} is not text. Give Audacity labels, a TextGrid or an EAF file.")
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


def _checked(spans: list[Annotation]) -> list[Annotation]:
    kept: list[Annotation] = []
    for span in sorted(filter(_is_labelled, spans), key=lambda span: span.start):
        if math.isnan(span.start):
            raise BadLineError(span.line, "this annotation has no time. Align it in ELAN.")
        if not 0 <= span.start < span.end:
            raise BadLineError(span.line, f"a span cannot run from {span.start} to {span.end} s.")
        start = max(span.start, kept[-1].end) if kept else span.start
        if start - span.start > OVERLAP_TOLERANCE_SECONDS or start >= span.end:
            raise BadLineError(
                span.line,
                f'"{span.label.strip()[:40]}" starts at {span.start} s, inside the span on line '
                f"{kept[-1].line}, which ends at {kept[-1].end} s. Spans must not overlap.",
            )
        text = unicodedata.normalize("NFC", " ".join(span.label.split()))
        label, _, title = text.partition(TITLE_SEPARATOR)
        kept.append(replace(span, start=start, label=label.strip(), title=title))
    return kept


def _find_media(path: Path, links: list[str]) -> Path | None:
    """Links often come from another computer, so a file of that name beside this one will do."""
    for link in links:
        plain = re.sub(r"^file:(//)?(/(?=[A-Za-z]:))?", "", link).replace("\\", "/")
        for place in (plain, unquote(plain)):
            for candidate in (path.parent / place, path.parent / place.rpartition("/")[2]):
                if os.path.isfile(candidate):  # noqa: PTH113, as Path raises on too long a name
                    return candidate
    return None
