"""How recorders name the files of one recording."""

import re

_CHANNEL = re.compile(
    # ZOOM0001_Tr1, ZOOM0001_TrLR, take_ch2
    r"(?:^|[-_. ])(?:tr|trk|track|ch|chan|channel|mic|input)[-_ ]?(\d\d?|lr|l|r|ms|mic)"
    r"(?:[-_]\d)?(?![\da-z])"
    # song.L, ZOOM0001_LR-0001
    r"|(?:^|[-_. ])(lr|ms|left|right|mid|side|lfe|ls|rs|[lrcmswxyz])(?=(?:[-_]\d{3,})?$)"
    # TASCAM_0001S12, 4CH000I
    r"|(?<=\d{4})s(\d\d?)(?=(?:[-_]\d+)?$)|(?<=^4ch\d{3})([im])$",
    re.IGNORECASE,
)
_CHANNEL_ORDER = "lr ms mic l left r right c lfe ls rs m mid s side w y z x i".split()  # noqa: SIM905
_PART = re.compile(r"(?i)(?:(?:^|[-_. ])(?:part|pt)[-_. ]?\d+|[-_]0{2,}\d)$")
# A GoPro puts the number of the chapter before that of the recording.
_GOPRO = re.compile(r"(?i)^(?:GOPR|G[PHX](\d\d))(\d{4})$")


def channel_in(stem: str) -> tuple[str, int | None]:
    """The name without its mention of a channel, and that channel's place in the usual order."""
    if not (match := _CHANNEL.search(stem)):
        return stem, None
    word = match[match.lastindex or 0].lower()
    place = len(_CHANNEL_ORDER) + int(word) if word.isdigit() else _CHANNEL_ORDER.index(word)
    return stem[: match.start()] + stem[match.end() :], place


def without_short_number(stem: str) -> str:
    """`T01` for `T01_2`, where the number may count channels or stretches of time."""
    return re.sub(r"[-_. ]\d\d?$", "", stem)


def natural_order(stem: str) -> list[str | int]:
    """A sort key in which `part 2` comes before `part 10`. Texts and numbers alternate in it."""
    words = re.split(r"([0-9]+)", _plain(stem).casefold())
    return [int(word) if place % 2 else word for place, word in enumerate(words)]


def is_next(stem: str, following: str) -> bool:
    """Whether one name is the other with a number added, or with its last number one higher."""
    before, after = natural_order(stem), natural_order(following)
    if len(before) == len(after) > 1:
        is_alike = before[:-2] == after[:-2] and before[-1] == after[-1]
        return is_alike and int(before[-2]) + 1 == after[-2]
    return bool(re.fullmatch(rf"(?i){re.escape(stem)}[-_. ]\D{{0,5}}0*[12]", following))


def is_later_part(stem: str, following: str) -> bool:
    """Whether a name says that it continues the other: `ZOOM0001-0001`, `talk part 2`."""
    # In `190621_001` and `190621_002` the number counts takes, as it does in `STE-001`.
    counts_takes = bool(re.fullmatch(r"(\D*|\d*)[-_]\d+", following))
    is_marked = bool(_PART.search(_plain(following))) and not counts_takes
    return is_marked and is_next(stem, following)


def _plain(stem: str) -> str:
    return _GOPRO.sub(lambda match: f"gopro {match[2]} part {match[1] or 0}", stem)
