"""ELAN annotation files, parsed with expat because it can tell the line of each annotation."""

import math
from dataclasses import dataclass, field
from xml.parsers import expat

from earmark.io.annotations.spans import Annotation, BadLineError, Tiers, parse_time

MAX_REFERENCE_DEPTH = 20


@dataclass(slots=True)
class _Annotation:
    attributes: dict[str, str]
    line: int
    texts: list[str] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Media:
    """A recording's links, the relative one first. ELAN's clock starts `origin` seconds in."""

    links: tuple[str, ...]
    origin: float
    is_audio: bool


class Eaf:
    """A parsed file: its tiers, and its media with sound files first."""

    def __init__(self, text: str) -> None:
        self.media: list[Media] = []
        self._slots: dict[str, str] = {}
        self._tiers: dict[str, list[_Annotation]] = {}
        self._by_id: dict[str, _Annotation] = {}
        self._tier: list[_Annotation] = []
        self._in_value = False
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.EntityDeclHandler = self._characters, self._refuse
        try:
            parser.Parse(text, True)
        except expat.ExpatError as error:
            problem = expat.errors.messages[error.code]
            raise BadLineError(error.lineno, f"the XML is broken ({problem}).") from error
        self.media.sort(key=lambda media: not media.is_audio)

    def tiers(self, origin: float) -> Tiers:
        """On the clock of the recording that has this `origin`."""
        return {
            name: [self._span(each, origin) for each in tier] for name, tier in self._tiers.items()
        }

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        match name:
            case "MEDIA_DESCRIPTOR":
                links = filter(None, map(attributes.get, ("RELATIVE_MEDIA_URL", "MEDIA_URL")))
                origin = _seconds(attributes.get("TIME_ORIGIN", "")) or 0.0
                is_audio = attributes.get("MIME_TYPE", "").startswith("audio")
                self.media.append(Media(tuple(links), origin, is_audio))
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
            self._tier[-1].texts.append(text)

    def _refuse(self, *_: object) -> None:
        raise BadLineError(self._parser.CurrentLineNumber, "ELAN files declare no entities.")

    def _span(self, annotation: _Annotation, origin: float) -> Annotation:
        aligned = annotation
        for _ in range(MAX_REFERENCE_DEPTH):
            if parent := aligned.attributes.get("ANNOTATION_REF"):
                aligned = self._by_id.get(parent, aligned)
        slots = (aligned.attributes.get(f"TIME_SLOT_REF{number}", "") for number in (1, 2))
        start, end = (_seconds(self._slots.get(slot, "")) for slot in slots)
        if start is None or end is None:
            # Usual in a tier of words, so it is an error only in the tier that is chosen.
            start = end = math.nan
        return Annotation(start + origin, end + origin, "".join(annotation.texts), annotation.line)


def _seconds(milliseconds: str) -> float | None:
    value = parse_time(milliseconds)
    return None if value is None else value / 1000
