"""Synthetic labelled material, and a model that owes nothing to the shipped ones."""

from dataclasses import replace

import numpy as np
import soundfile

from earmark.dsp.hop import RATE
from earmark.training import vocabulary
from earmark.training.augment import synthesis
from earmark.training.discovery import LabelFinder
from earmark.training.extraction import extract_all
from earmark.training.trainer import train, with_features
from testbed.tunes import drums, melody
from tests.models.tiny import tiny_model

BLANK = replace(with_features(tiny_model(), "content"), durations={}, includes={})


def sound(kind, seconds, seed=0):
    rng = np.random.default_rng(seed)
    if kind == "tune":
        return melody(rng.integers(0, 12, 7), seconds, rng.uniform(150, 300), rng.uniform(0.3, 0.5))
    if kind == "drums":
        return drums("x" + "".join(rng.choice([*"x."], 5)), seconds, rng.uniform(0.12, 0.2))
    signal = {"bells": synthesis.bells, "other": synthesis.hiss}[kind](rng, round(seconds * RATE))
    return (0.05 * signal / signal.std()).astype(np.float32)


def write_clips(folder, kinds, count=4, seconds=6, seed=0):
    """So many clips of each kind, and the path of their sheet."""
    folder.mkdir(exist_ok=True)
    lines = ["file,label"]
    for kind in kinds:
        for number in range(seed, seed + count):
            soundfile.write(folder / f"{kind}-{number}.wav", sound(kind, seconds, number), RATE)
            lines.append(f"{kind}-{number}.wav,{kind}")
    (folder / "clips.csv").write_text("\n".join(lines), encoding="utf-8")
    return folder / "clips.csv"


def write_session(path, pieces, seed=0):
    """Tunes of 14 s with a breath of 1.5 s inside and 4 s between, and their Audacity labels."""
    sounds, lines = [], []
    for number in range(pieces):
        first, second = np.split(sound("tune", 14, seed + number), 2)
        sounds += [first, np.zeros(3 * RATE // 2), second, np.zeros(4 * RATE)]
        lines.append(f"{19.5 * number}\t{19.5 * number + 15.5}\ttune\n")
    audio = np.concatenate(sounds)
    soundfile.write(path, audio + np.random.default_rng(seed).normal(0, 3e-4, len(audio)), RATE)
    path.with_suffix(".txt").write_text("".join(lines), encoding="utf-8")
    return path


def ignore(warning):
    pass


def heard(*paths, model=BLANK, **options):
    return extract_all(model, LabelFinder(ignore).gather(paths), ignore, **options)


def trained(hearings, music=(), base=BLANK, rehearsal=None, not_music=()):
    recordings = [hearing.recording for hearing in hearings]
    offered = vocabulary.on_offer(base, music, not_music)
    classes = vocabulary.chosen(offered, recordings, base, rehearsal is not None)
    return train(base, "test", classes, hearings, ignore, rehearsal)
