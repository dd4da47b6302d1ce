"""Matches the user's labels to classes, and decides which classes a new model has."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import NamedTuple

from earmark.errors import EarmarkError
from earmark.models.model import MAX_CLASSES, Model
from earmark.models.segmentation.segmenter import SILENCE
from earmark.training.labels import Label, LabelledRecording, Warn, listed
from earmark.training.observed import ANY_MUSIC
from earmark.wording import spelling


class Classes(NamedTuple):
    names: tuple[str, ...]
    music: tuple[str, ...]


def renamed(
    recordings: Sequence[LabelledRecording], names: Mapping[str, str], warn: Warn
) -> list[LabelledRecording]:
    """Replace each label that has a new name, and leave it out if that is empty."""
    found = {spelling(label.text) for label in _labels(recordings)}
    if unused := [name for name in names if spelling(name) not in found]:
        warn(f"{listed(unused)}: nothing has this label, so nothing was renamed or ignored.")
    return _respelt(recordings, {spelling(old): new for old, new in names.items()})


def matched(
    recordings: Sequence[LabelledRecording], classes: Sequence[str], remedy: str
) -> list[LabelledRecording]:
    """Spell each label as its class is spelt. `remedy` ends the message about one that is none."""
    known = {spelling(name): name for name in (SILENCE, ANY_MUSIC, *classes)}
    unknown: dict[str, Label] = {}
    for label in _labels(recordings):
        if spelling(label.text) not in known:
            unknown.setdefault(spelling(label.text), label)
    if not unknown:
        return _respelt(recordings, known)
    first, *others = unknown.values()
    near = get_close_matches(spelling(first.text), known, n=1)
    hint = f'Did you mean "{known[near[0]]}"?' if near else f"Known: {', '.join(known.values())}."
    more = [f'"{label.text}" ({label.place})' for label in others]
    also = f" Also unknown: {listed(more)}." if more else ""
    raise EarmarkError(f'{first.place}: the label "{first.text}" is unknown. {hint}{also} {remedy}')


def on_offer(base: Model, music: Sequence[str], not_music: Sequence[str]) -> Classes:
    """The base model's classes, and those that the user has declared."""
    is_music = {spelling(name): name in base.music for name in base.classes}
    names = {spelling(name): name for name in base.classes}
    for name in (*music, *not_music):
        if spelling(name) == SILENCE:
            raise EarmarkError("silence is found by its level, so it cannot be a class.")
        if name in music and spelling(name) in map(spelling, not_music):
            raise EarmarkError(f'"{name}" is given as both --music and --not-music. Choose one.')
        names.setdefault(spelling(name), name)
        is_music[spelling(name)] = name in music
    if len(names) > MAX_CLASSES:
        raise EarmarkError(f"a model has at most {MAX_CLASSES} classes. Join some with --rename.")
    return Classes(tuple(names.values()), tuple(names[key] for key in names if is_music[key]))


def chosen(
    offered: Classes, recordings: Sequence[LabelledRecording], base: Model, adapt: bool
) -> Classes:
    """The classes that have examples and, when adapting, all of the base model's."""
    used = {label.text for label in _labels(recordings)}
    if idle := [name for name in offered.names if name not in {*used, *base.classes}]:
        raise EarmarkError(f'nothing is labelled "{idle[0]}", so it cannot be learnt.')
    names = tuple(name for name in offered.names if adapt or name in used)
    music = tuple(name for name in offered.music if name in names)
    if ANY_MUSIC in used and not music and ANY_MUSIC not in names:
        names, music = (*names, ANY_MUSIC), (ANY_MUSIC,)
    if len(names) < 2:
        raise EarmarkError(
            "a new model needs examples of at least two classes. Label another, or add --adapt."
        )
    return Classes(names, music)


def _labels(recordings: Iterable[LabelledRecording]) -> list[Label]:
    return [label for recording in recordings for label in recording.labels]


def _respelt(
    recordings: Iterable[LabelledRecording], names: Mapping[str, str]
) -> list[LabelledRecording]:
    kept = []
    for recording in recordings:
        labels = tuple(
            replace(label, text=text)
            for label in recording.labels
            if (text := names.get(spelling(label.text), label.text))
        )
        if labels:
            kept.append(replace(recording, labels=labels))
    if not kept:
        raise EarmarkError("every label is ignored, so nothing is left.")
    return kept
