"""Users' own labels, and telling one from a slip in typing a known label."""

import re
from collections.abc import Collection, Iterable
from difflib import get_close_matches

from earmark.errors import EarmarkError
from earmark.io.annotations.spans import TITLE_SEPARATOR, BadLineError
from earmark.wording import spelling

MAX_LABEL_CHARACTERS = 60
MAX_LABELS = 200
# By difflib's ratio, "chior" is this near to "choir", and "chorus" is not.
NEAR_MISS_RATIO = 0.75
INSIST = "!"


def near_miss(label: str, known: Iterable[str]) -> str | None:
    """The known label that this may be a misspelling of. None if it is known, or unlike them."""
    names = {spelling(name): name for name in known}
    word = spelling(label)
    if word in names:
        return None
    # "verse 2" is no slip for "verse 1".
    digits = re.findall(r"\d+", word)
    rivals = [name for name in names if not digits or re.findall(r"\d+", name) in ([], digits)]
    near = get_close_matches(word, rivals, 1, NEAR_MISS_RATIO)
    return names[near[0]] if near else None


class LabelSet:
    """The labels of a take, joined by each new one that is accepted.

    `coming` are all the texts about to be read: a "!" on any one insists for all like it.
    """

    def __init__(self, known: Iterable[str], coming: Iterable[str] = ()) -> None:
        self._known = dict.fromkeys(known)
        self._insisted = {text.strip()[:-1] for text in coming if text.strip().endswith(INSIST)}

    def settled(self, text: str, insist: bool = False) -> str:
        label = _settled(text, self._known, insist or text in self._insisted)
        self._known[label] = None
        return label

    def settled_on(self, line: int, text: str) -> str:
        """As `settled`, for a line of a file."""
        try:
            return self.settled(text)
        except EarmarkError as error:
            raise BadLineError(line, str(error)) from error


def _settled(text: str, known: Collection[str], insist: bool) -> str:
    """The known label that was meant, in its own spelling, or else a new one.

    A near miss of a known label is refused, unless `insist` is given or it ends in "!".
    """
    if text in known:
        return text
    label = " ".join(text.rstrip(INSIST).split())
    if same := [name for name in known if spelling(name) == spelling(label)]:
        return same[0]
    if not label:
        raise EarmarkError(f"a segment needs a label, such as {next(iter(known))}.")
    if len(label) > MAX_LABEL_CHARACTERS or TITLE_SEPARATOR in label:
        raise EarmarkError(
            f'"{label[:MAX_LABEL_CHARACTERS]}" cannot be a label, which has up to '
            f"{MAX_LABEL_CHARACTERS} characters and no colon. Make it the title."
        )
    if len(known) >= MAX_LABELS:
        raise EarmarkError(f'"{label}" is one label too many: a take has up to {MAX_LABELS}.')
    if not (insist or text.endswith(INSIST)) and (meant := near_miss(label, known)):
        raise EarmarkError(
            f'"{label}" is not one of {", ".join(known)}. Did you mean "{meant}"? '
            f'To keep it as a label of your own, write "{label}{INSIST}".'
        )
    return label
