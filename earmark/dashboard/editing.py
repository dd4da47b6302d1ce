"""Makes a client's edit, first asking about one that may be a slip, and says what was undone."""

from dataclasses import replace

from earmark.dashboard.messages import Record, notice, question
from earmark.takes.edits import Edit, Group, Redo, Relabel, Undo, edit_record, flattened, parse_edit
from earmark.takes.labels import near_miss
from earmark.takes.take import Take


def edit(take: Take, command: Record) -> Record | None:
    """Carry out an `edit` command, and return any reply. It may wait for the disk."""
    asked = parse_edit(command["edit"])
    if command.get("ask") and (doubt := _doubt(take, asked)):
        text, detail, edits = doubt
        plain = {"type": "edit", "take": command["take"]}
        choices = {words: plain | {"edit": edit_record(each)} for words, each in edits.items()}
        return question(text, detail, choices)
    undo, redo = take.next_undo, take.next_redo
    take.edit(asked)
    if isinstance(asked, Undo) and undo:
        return notice(f"Undid {undo.text}.")
    return notice(f"Redid {redo.text}.") if isinstance(asked, Redo) and redo else None


def _doubt(take: Take, asked: Edit) -> tuple[str, str, dict[str, Edit]] | None:
    """A question, its reason, and the edit that each answer stands for."""
    if isinstance(asked, Undo) and (step := take.next_undo) and step.earlier:
        when = f", on {step.made[:10]} at {step.made[11:16]}" if step.made else ""
        return f"Undo {step.text}?", f"That is from an earlier sitting{when}.", {"Undo it": asked}
    for each in flattened([asked]):
        if (
            isinstance(each, Relabel)
            and not each.new
            and (meant := near_miss(each.label, take.labels))
        ):
            edits = {
                f'Use "{meant}"': _relabelled(asked, each.label, meant),
                f'Keep "{each.label}"': _relabelled(asked, each.label, each.label),
            }
            return f'Did you mean "{meant}"?', f'"{each.label}" would be a new label.', edits
    return None


def _relabelled(asked: Edit, typed: str, label: str) -> Edit:
    """The edit, insisting on `label` wherever it had `typed`."""
    if isinstance(asked, Group):
        return replace(asked, edits=tuple(_relabelled(each, typed, label) for each in asked.edits))
    if isinstance(asked, Relabel) and asked.label == typed:
        return replace(asked, label=label, new=True)
    return asked
