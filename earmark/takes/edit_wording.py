"""Edits in words, to follow "Undo" or "Undid"."""

from earmark.takes import edits
from earmark.takes.edits import Edit
from earmark.wording import clock, count

SHOWN_CHARACTERS = 40


def describe(edit: Edit) -> str:
    """Such as `the marker "cough" at 2:05`."""
    match edit:
        case edits.Marker(time, note):
            words = f"the marker {_quoted(note)} at {clock(time)}"
        case edits.Unmark(time):
            words = f"removing the marker at {clock(time)}"
        case edits.Note(key, value):
            words = f"the note {key}: {_quoted(value)}" if value else f"removing the note {key}"
        case edits.Title(at, title):
            words = f"{'' if title else 'removing'} the title {_quoted(title)} at {clock(at)}"
        case edits.Relabel(at, label) | edits.Assign(start=at, label=label):
            words = f"the label {_quoted(label)} at {clock(at)}"
        case edits.Restrict(at, restricted):
            words = f"{'' if restricted else 'lifting'} the restriction at {clock(at)}"
        case edits.Split(at) | edits.Merge(at):
            words = f"the {type(edit).__name__.lower()} at {clock(at)}"
        case edits.Move(at, to):
            words = f"moving the boundary from {clock(at, 1)} to {clock(to, 1)}"
        case edits.Verdict(kind, start, _, verdict):
            words = f"marking the {kind.replace('_', ' ')} at {clock(start)} {verdict or 'open'}"
        case edits.Reviewed(reviewed):
            words = f"marking the take {'' if reviewed else 'not'} reviewed"
        case edits.Group(members, origin) if origin:
            words = f"{count(len(members), 'change')} from {origin}"
        case edits.Group((first, *rest)):
            words = describe(first) + (f" and {count(len(rest), 'more change')}" if rest else "")
        case _:
            words = type(edit).__name__.lower()
    return " ".join(words.split())


def _quoted(text: str) -> str:
    shown = text if len(text) <= SHOWN_CHARACTERS else text[: SHOWN_CHARACTERS - 1] + "…"
    return shown and f'"{shown}"'
