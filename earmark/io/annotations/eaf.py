"""ELAN annotation files, parsed with expat because it can tell the line of each annotation."""

import math
from dataclasses import dataclass
from xml.parsers import expat

from earmark.io.annotations.spans import Annotation, BadLineError, Tiers, parse_time

MAX_REFERENCE_DEPTH = 20


@dataclass(slots=True)
class _Annotation:
    attributes: dict[str, str]
    line: int
    text: str = ""


class Eaf:
    """A parsed file: its tiers, and the links to its media as written, relative ones first."""

    def __init__(self, text: str) -> None:
        self.media: list[str] = []
        self._slots: dict[str, str] = {}
        self._tiers: dict[str, list[_Annotation]] = {}
        self._by_id: dict[str, _Annotation] = {}
        self._tier: list[_Annotation] = []
        self._in_value = False
        self._offset_seconds: float | None = None
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.EntityDeclHandler = self._characters, self._refuse
        try:
            parser.Parse(text, True)
        except expat.ExpatError as error:
            problem = expat.errors.messages[error.code]
            raise BadLineError(error.lineno, f"the XML is broken ({problem}).") from error

    def tiers(self) -> Tiers:
        return {name: [self._span(each) for each in tier] for name, tier in self._tiers.items()}

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        match name:
            case "MEDIA_DESCRIPTOR":
                self.media += filter(None, map(attributes.get, ("RELATIVE_MEDIA_URL", "MEDIA_URL")))
                # ELAN's clock starts this far into the first of its media.
                if self._offset_seconds is None:
                    self._offset_seconds = _seconds(attributes.get("TIME_ORIGIN", "0")) or 0.0
            case "TIME_SLOT":
                self._slots[attributes.get("TIME_SLOT_ID", "")] = attributes.get("TIME_VALUE", "")
            case "TIER":
                self._tier = self._tiers.setdefault(attributes.get("TIER_ID", ""), [])
            case "ALIGNABLE_ANNOTATION" | "REF_ANNOTATION":
                self._tier.append(_Annotation(attributes, self._parser.CurrentLineNumber))
                self._by_id[attributes.get("ANNOTATION_ID", "")] = self._tier[-1]
            case "ANNOTATION_VALUE":
                self._in_value = bool(self._tier)

    def _end(self, _: str) -> None:
        self._in_value = False

    def _characters(self, text: str) -> None:
        if self._in_value:
            self._tier[-1].text += text

    def _refuse(self, *_: object) -> None:
        raise BadLineError(self._parser.CurrentLineNumber, "ELAN files declare no entities.")

    def _span(self, annotation: _Annotation) -> Annotation:
        aligned = annotation
        for _ in range(MAX_REFERENCE_DEPTH):
            if parent := aligned.attributes.get("ANNOTATION_REF"):
                aligned = self._by_id.get(parent, aligned)
        slots = (aligned.attributes.get(f"TIME_SLOT_REF{number}", "") for number in (1, 2))
        start, end = (_seconds(self._slots.get(slot, "")) for slot in slots)
        if start is None or end is None:
            # Usual in a tier of words, so it is an error only in the tier that is chosen.
            start = end = math.nan
        offset = self._offset_seconds or 0.0
        return Annotation(start + offset, end + offset, annotation.text, annotation.line)


def _seconds(milliseconds: str) -> float | None:
    value = parse_time(milliseconds)
    return None if value is None else value / 1000
