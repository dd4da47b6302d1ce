"""A take's catalogue record in PBCore 2.1, with its segments as parts.

The schema fixes the order of elements, which is the order in which they are added here.
"""

import mimetypes
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from earmark.takes.edits import one_line
from earmark.takes.exports import access_copy
from earmark.takes.exports.bagit_format import Digests
from earmark.takes.exports.selection import Selection
from earmark.takes.take import Take
from earmark.wording import count

NAMESPACE = "http://www.pbcore.org/PBCore/PBCoreNamespace.html"
RESTRICTED = "Restricted. Left out of the access copy and the pieces; whole in the master."

# Notes that have a place of their own in the record. Every note is an annotation as well.
IDENTIFIER_NOTES = ("identifier", "tape")
COVERAGE_NOTES = ("place", "country")
CONTRIBUTOR_NOTES = ("performer", "singer", "speaker", "recordist", "collector", "operator")
RIGHTS_NOTES = ("consent", "rights", "licence", "license")

_MEDIA_TYPES = {".wav": "audio/vnd.wave", ".flac": "audio/flac", ".mp3": "audio/mpeg"}


@dataclass(frozen=True, slots=True)
class Contents:
    """The audio files of a bag."""

    bag: Path
    masters: dict[Path, Path]  # each copy, and the file that it is a copy of
    access: Path | None
    pieces: dict[int, Path]  # by segment number
    digests: Mapping[Path, Digests]


def pbcore(selection: Selection, contents: Contents, recorded: date | None) -> str:
    take, info = selection.take, selection.take.info
    notes = {key.casefold(): text for key, text in info.notes.items() if text}
    record = Element("pbcoreDescriptionDocument", xmlns=NAMESPACE)
    if recorded:
        _add(record, "pbcoreAssetDate", f"{recorded:%Y-%m-%d}", dateType="created")
    _add(record, "pbcoreIdentifier", take.name, source="Earmark take")
    for key in filter(notes.get, IDENTIFIER_NOTES):
        _add(record, "pbcoreIdentifier", notes[key], source=key)
    _add(record, "pbcoreTitle", notes.get("title", take.name))
    _add(record, "pbcoreDescription", notes.get("description") or _description(selection))
    for key in filter(notes.get, COVERAGE_NOTES):
        _group(record, "pbcoreCoverage", coverage=notes[key], coverageType="Spatial")
    for key in filter(notes.get, CONTRIBUTOR_NOTES):
        _group(record, "pbcoreContributor", contributor=notes[key], contributorRole=key)
    for key in filter(notes.get, RIGHTS_NOTES):
        _group(record, "pbcoreRightsSummary", rightsSummary=f"{key}: {notes[key]}")
    for number, segment in selection.restricted.items():
        rights = _group(
            record, "pbcoreRightsSummary", rightsSummary=f"Segment {number}: {RESTRICTED}"
        )
        rights.attrib |= {"startTime": _time(segment.start), "endTime": _time(segment.end)}
    for master, original in contents.masters.items():
        copy = _instantiation(record, take, contents, master, "Preservation master")
        _add(copy, "instantiationAnnotation", original.name, annotationType="original file name")
    if contents.access:
        _instantiation(record, take, contents, contents.access, "Access copy", selection.duration)
    facts = [*info.notes.items(), ("model", info.model), ("audio checksum", info.checksum)]
    facts.append(("reviewed by a person", "yes" if info.reviewed else "no"))
    for key, text in [*facts, *(("warning", each) for each in selection.warnings)]:
        _add(record, "pbcoreAnnotation", text or "", annotationType=key)
    for number in selection.all_segments:
        _part(record, selection, contents, number)
    indent(record)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(record, "unicode")}\n'


def _description(selection: Selection) -> str:
    labels = dict.fromkeys(segment.label for segment in selection.all_segments.values())
    return f"A sound recording of {_time(selection.duration)}, classed as: {', '.join(labels)}."


def _part(record: Element, selection: Selection, contents: Contents, number: int) -> None:
    take, segment = selection.take, selection.all_segments[number]
    times = {"startTime": _time(segment.start), "endTime": _time(segment.end)}
    part = SubElement(record, "pbcorePart", times, partType="segment")
    author = "corrected by a person" if segment.relabelled else f"Earmark model {take.info.model}"
    _add(part, "pbcoreIdentifier", f"{take.name}/{number}", source="Earmark segment")
    if segment.title:
        _add(part, "pbcoreTitle", segment.title)
    else:
        _add(part, "pbcoreTitle", f"Segment {number}", titleType="supplied")
    _add(part, "pbcoreDescription", segment.label, descriptionType="class", source=author)
    if segment.restricted:
        _group(part, "pbcoreRightsSummary", rightsSummary=RESTRICTED)
    if piece := contents.pieces.get(number):
        _instantiation(part, take, contents, piece, "Excerpt", segment.end - segment.start)
    _add(part, "pbcoreAnnotation", author, annotationType="label source")
    if segment.edited and not segment.relabelled:
        _add(part, "pbcoreAnnotation", "adjusted by a person", annotationType="times")
    if not segment.edited:
        _add(part, "pbcoreAnnotation", f"{segment.confidence:.2f}", annotationType="confidence")


def _instantiation(
    parent: Element,
    take: Take,
    contents: Contents,
    path: Path,
    generation: str,
    seconds: float | None = None,
) -> Element:
    info, suffix = take.info, path.suffix.lower()
    # A master that is one of several, or was analysed only in part, differs from its take.
    is_whole = path not in contents.masters or (len(contents.masters) == 1 and not info.partial)
    is_access = path == contents.access
    file = SubElement(parent, "pbcoreInstantiation")
    _add(file, "instantiationIdentifier", path.name, source="File name")
    _add(file, "instantiationIdentifier", contents.digests[path]["sha256"], source="SHA-256")
    _add(file, "instantiationIdentifier", contents.digests[path]["md5"], source="MD5")
    if media_type := _MEDIA_TYPES.get(suffix) or mimetypes.types_map.get(suffix):
        _add(file, "instantiationDigital", media_type)
    _add(file, "instantiationLocation", path.relative_to(contents.bag).as_posix())
    _add(file, "instantiationMediaType", "Sound")
    _add(file, "instantiationGenerations", generation)
    _add(file, "instantiationFileSize", str(path.stat().st_size), unitsOfMeasure="byte")
    if is_whole:
        _add(file, "instantiationDuration", _time(seconds or info.duration))
    if is_whole and not is_access:
        _add(file, "instantiationChannelConfiguration", count(info.channels, "channel"))
    track = _group(file, "instantiationEssenceTrack", essenceTrackType="Audio")
    rate = access_copy.RATE_HZ if is_access else info.rate
    _add(track, "essenceTrackSamplingRate", str(rate), unitsOfMeasure="Hz")
    # A lossy file decodes to floats, which say nothing of the file.
    if not is_access and (suffix == ".wav" or not info.sample_format.startswith("f")):
        _add(track, "essenceTrackBitDepth", info.sample_format[1:])
    return file


def _add(parent: Element, name: str, text: str, **attributes: str) -> None:
    cleaned = {key: one_line(value) for key, value in attributes.items()}
    SubElement(parent, name, cleaned).text = one_line(text)


def _group(parent: Element, name: str, **children: str) -> Element:
    group = SubElement(parent, name)
    for child, text in children.items():
        _add(group, child, text)
    return group


def _time(seconds: float) -> str:
    minutes, milliseconds = divmod(round(seconds * 1000), 60_000)
    return f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"
