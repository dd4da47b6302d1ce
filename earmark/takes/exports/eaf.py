"""An ELAN annotation file, linked to the take's audio."""

from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from earmark.takes.edits import one_line
from earmark.takes.exports.selection import Selection
from earmark.takes.exports.tiers import TierEntry, tiers
from earmark.takes.info import relative_path

_TYPE = "default-lt"


def eaf(selection: Selection, out: Path) -> str:
    document = Element(
        "ANNOTATION_DOCUMENT",
        {
            "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
            "xsi:noNamespaceSchemaLocation": "http://www.mpi.nl/tools/elan/EAFv3.0.xsd",
        },
        AUTHOR="Earmark",
        DATE=selection.take.info.started,
        FORMAT="3.0",
        VERSION="3.0",
    )
    header = SubElement(document, "HEADER", MEDIA_FILE="", TIME_UNITS="milliseconds")
    if first := selection.take.audio_path:
        # ELAN plays its media side by side, so it cannot go on to a file that follows in time.
        for audio in selection.take.info.read_options.rows(first)[0]:
            _link(header, audio.resolve(), None if selection.options.portable else out.parent)
    slots = SubElement(document, "TIME_ORDER")
    for name, entries in tiers(selection).items():
        tier = SubElement(document, "TIER", LINGUISTIC_TYPE_REF=_TYPE, TIER_ID=name)
        for entry in entries:
            _annotate(tier, slots, entry)
    SubElement(header, "PROPERTY", NAME="lastUsedAnnotationId").text = str(len(slots) // 2)
    slots[:] = sorted(slots, key=lambda slot: int(slot.attrib["TIME_VALUE"]))
    SubElement(
        document,
        "LINGUISTIC_TYPE",
        GRAPHIC_REFERENCES="false",
        LINGUISTIC_TYPE_ID=_TYPE,
        TIME_ALIGNABLE="true",
    )
    indent(document)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(document, "unicode")}\n'


def _link(header: Element, audio: Path, folder: Path | None) -> None:
    """ELAN does not decode its links, so they hold the path as it is spelt, with no escapes.

    Where the file's own `folder` is unknown, the relative link is to audio beside it.
    """
    path = one_line(audio.as_posix())
    url = f"file:{path}" if path.startswith("//") else f"file:///{path.lstrip('/')}"
    kind = "audio/x-wav" if audio.suffix.lower() == ".wav" else "audio/*"
    link = SubElement(header, "MEDIA_DESCRIPTOR", MEDIA_URL=url, MIME_TYPE=kind)
    if relative := relative_path(audio, folder or audio.parent):
        relative = relative if relative.startswith("../") else f"./{relative}"
        link.set("RELATIVE_MEDIA_URL", one_line(relative))


def _annotate(tier: Element, slots: Element, entry: TierEntry) -> None:
    start = round(entry.start * 1000)
    for milliseconds in (start, max(round(entry.end * 1000), start + 1)):
        name = f"ts{len(slots) + 1}"
        SubElement(slots, "TIME_SLOT", TIME_SLOT_ID=name, TIME_VALUE=str(milliseconds))
    annotation = SubElement(
        SubElement(tier, "ANNOTATION"),
        "ALIGNABLE_ANNOTATION",
        ANNOTATION_ID=f"a{len(slots) // 2}",
        TIME_SLOT_REF1=f"ts{len(slots) - 1}",
        TIME_SLOT_REF2=f"ts{len(slots)}",
    )
    SubElement(annotation, "ANNOTATION_VALUE").text = entry.text
