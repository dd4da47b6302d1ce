"""A Sonic Visualiser regions layer, in which the value of a region is the number of its class."""

from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from earmark.takes.exports.selection import Selection
from earmark.takes.exports.tiers import caption

_PROLOGUE = '<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE sonic-visualiser>\n'


def sonic_visualiser(selection: Selection, _: Path) -> str:
    rate, labels = selection.take.info.rate, selection.take.labels
    document = Element("sv")
    data = SubElement(document, "data")
    SubElement(
        data,
        "model",
        id="1",
        name="segments",
        sampleRate=str(rate),
        start="0",
        end=str(round(selection.duration * rate)),
        type="sparse",
        dimensions="3",
        resolution="1",
        notifyOnAdd="true",
        dataset="0",
        subtype="region",
        valueQuantization="0",
        minimum="0",
        maximum=str(len(labels) - 1),
        units="",
    )
    dataset = SubElement(data, "dataset", id="0", dimensions="3")
    for segment in selection.segments.values():
        first, last = round(segment.start * rate), round(segment.end * rate)
        SubElement(
            dataset,
            "point",
            frame=str(first),
            value=str(labels.index(segment.label)),
            duration=str(last - first),
            label=caption(segment),
        )
    display = SubElement(document, "display")
    SubElement(display, "layer", id="2", type="regions", name="segments", model="1")
    indent(document)
    return f"{_PROLOGUE}{tostring(document, 'unicode')}\n"
