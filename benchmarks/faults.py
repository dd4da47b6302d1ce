"""Faults found when injected into the corpus's `dev` clips, and flags raised on them undamaged.

    python -m benchmarks.faults [CORPUS] [--every 1] [--peer-every 0] [--only WORD...] [--coded]
    python -m benchmarks.faults --clean FILE...      flags an hour on recordings of your own

A fault is found if a flag of its kind overlaps it and is raised in time. Essentia has no deadline.
"""

import argparse
import csv
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from rich.console import Console
from rich.progress import track
from rich.table import Table

from earmark.analysis.events import Levels
from earmark.analysis.level_run import as_events
from earmark.analysis.monitor import Monitor
from testbed import injection
from testbed.injection import gain, log_uniform

FORMATS = ((44100, 16), (48000, 24), (96000, 24), (16000, 16), (48000, 16))
PEAK_DB = -6
EXCERPT_SECONDS = 12
# Transfers of discs and tapes, rain and fire, and GTZAN with its known distortions. The rest of
# `dev` is taken to be clean, whatever is flagged in it.
NOT_CLEAN = {"kodaly-afs", "nhs-discography", "noisekun", "gtzan-genres"}
TOLERANCE_SECONDS = 0.05
PEER_BRIDGE_SECONDS = 1.0


class Scene:
    """An excerpt to be damaged once, at a moment when it sounds."""

    def __init__(self, sound, rate, rng):
        self.sound, self.rate, self.rng, self.rms = sound.copy(), rate, rng, sound.std()
        self.dithered = True  # after the damage
        self.digital = lambda samples: None  # damage that follows digitising

    def place(self, shortest, longest):
        frames = round(log_uniform(self.rng, shortest, longest) * self.rate)
        for second in self.rng.permutation(np.arange(1, 5)):
            first = second * self.rate
            at = injection.sounding_place(self.sound, self.rate, first, frames, self.rms, self.rng)
            if at:
                return at, frames
        raise LookupError("the excerpt is too sparse for this fault")

    def overload(self):
        at, frames = self.place(0.1, 1)
        stretch = self.sound[at : at + frames]
        stretch *= gain(self.rng.uniform(2, 12)) / np.abs(stretch).max()
        return at, at + frames

    def overload_then_fader(self):
        span = self.overload()
        self.sound = self.sound.clip(-1, 1) * gain(self.rng.uniform(-20, -1))
        return span

    def flat_top(self):
        return injection.clip(self.sound, *self.place(0.1, 1), self.rng.uniform(2, 12))

    def gap(self, held):
        self.dithered = False
        return injection.gap(self.sound, *self.place(0.001, 0.5), held)

    def gap_then_dither(self):
        return injection.gap(self.sound, *self.place(0.001, 0.5))

    def repeat(self, samples, lag_buffers=1):
        """A buffer of so many samples is played again, once the sound has been digitised."""
        seconds = samples / self.rate
        at, frames = self.place(seconds, seconds)
        self.digital = partial(injection.repeat, at=at, frames=frames, lag=lag_buffers * frames)
        return at, at + frames

    def dip(self, treble_loss):
        place, depth = self.place(0.02, 0.3), self.rng.uniform(15, 40)
        return injection.dip(self.sound, self.rate, *place, depth, self.rng, treble_loss)

    def click(self, lowest, highest):
        height = self.rms * log_uniform(self.rng, lowest, highest)
        return injection.click(self.sound, self.rate, self.place(0.01, 0.01)[0], height, self.rng)

    def splice(self):
        return injection.splice(self.sound, *self.place(0.001, 0.02))

    def rest(self):
        """The last 7 s, in which a steady fault lasts."""
        return self.sound[-7 * self.rate :], (len(self.sound) - 7 * self.rate, len(self.sound))

    def hum(self, lowest_db, highest_db):
        rest, span = self.rest()
        injection.hum(rest, self.rate, gain(self.rng.uniform(lowest_db, highest_db)), self.rng)
        return span

    def offset(self):
        rest, span = self.rest()
        rest += self.rng.choice((-1, 1)) * log_uniform(self.rng, 0.01, 0.2)
        return span

    def lose_signal(self):
        rest, span = self.rest()
        rest[:] = gain(self.rng.uniform(-120, -92)) * self.rng.standard_normal(len(rest))
        return span

    def second_channel(self, scale, hiss_db):
        """Add a channel with a faint echo, of which the last 7 s are scaled, under hiss."""
        left = self.sound.copy()
        self.sound = 0.8 * left + 0.25 * np.roll(left, self.rng.integers(self.rate // 50))
        rest, span = self.rest()
        rest[:] = scale * rest + gain(hiss_db) * self.rng.standard_normal(len(rest))
        self.sound = np.column_stack([left, self.sound])
        return span


class Case(NamedTuple):
    name: str
    kind: str
    deadline: float
    damage: Callable[[Scene], tuple[int, int]]


CASES = (
    Case("2 to 12 dB over full scale", "clipping", 2, Scene.overload),
    Case("the same, then 1 to 20 dB down", "clipping", 2, Scene.overload_then_fader),
    Case("one passage cut by 2 to 12 dB", "clipping", 2, Scene.flat_top),
    Case("zeros, 1 to 500 ms", "dropout", 2, lambda s: s.gap(held=False)),
    Case("held sample, 1 to 500 ms", "dropout", 2, lambda s: s.gap(held=True)),
    Case("zeros, then dither", "dropout", 2, Scene.gap_then_dither),
    Case("256 samples played twice", "dropout", 2, lambda s: s.repeat(256)),
    Case("512 to 4096 played twice", "dropout", 2, lambda s: s.repeat(512 << s.rng.integers(4))),
    Case("a stale buffer of 512", "dropout", 2, lambda s: s.repeat(512, s.rng.integers(2, 9))),
    Case("dip of 15 to 40 dB", "dropout", 2, lambda s: s.dip(treble_loss=False)),
    Case("dip with loss of treble", "dropout", 2, lambda s: s.dip(treble_loss=True)),
    Case("3 to 10 times the RMS", "click", 2, lambda s: s.click(3, 10)),
    Case("1 to 3 times the RMS", "click", 2, lambda s: s.click(1, 3)),
    Case("samples left out", "click", 2, Scene.splice),
    Case("-40 to -25 dBFS", "hum", 5, lambda s: s.hum(-40, -25)),
    Case("-50 to -40 dBFS", "hum", 5, lambda s: s.hum(-50, -40)),
    Case("1 to 20%", "dc_offset", 5, Scene.offset),
    Case(
        "hiss under -65 dBFS",
        "dead_channel",
        5,
        lambda s: s.second_channel(0, s.rng.uniform(-110, -65)),
    ),
    Case("one channel inverted", "out_of_phase", 5, lambda s: s.second_channel(-1, -70)),
    Case("hiss under -92 dBFS", "no_signal", 5, Scene.lose_signal),
)


def earmark_flags(sound, rate):
    """Each finished flag, with the time at which it was first raised."""
    sound = np.ascontiguousarray(sound.reshape(len(sound), -1), np.float32)
    monitor, now, raised, finished = Monitor(rate, sound.shape[1]), 0.0, {}, []
    for event in as_events(monitor.push(sound)[1] + monitor.flush()[1]):
        if isinstance(event, Levels):
            now = event.time
            continue
        first = raised.setdefault((event.kind, event.channel, event.start), now)
        if not event.ongoing:
            finished.append((event, first))
    return finished


def overlaps(spans, start, end):
    return any(a < end + TOLERANCE_SECONDS and b > start - TOLERANCE_SECONDS for a, b in spans)


class Scores:
    def __init__(self, listing, cases):
        self.listing, self.cases = listing, cases
        self.found = defaultdict(list)  # by case and by rate or rival
        self.flags, self.hours = defaultdict(Counter), Counter()

    def inject(self, sound, rate, bits, rng, peers):
        sound = sound[: EXCERPT_SECONDS * rate]
        noise = injection.dither(len(sound), rng)
        before = [flag for flag, _ in earmark_flags(injection.digitised(sound, bits, noise), rate)]
        for case in self.cases:
            scene = Scene(sound, rate, rng)
            try:
                start, end = np.divide(case.damage(scene), rate)
            except LookupError:
                continue
            if overlaps([(f.start, f.end) for f in before if f.kind == case.kind], start, end):
                continue  # It would be found without having been injected.
            heard = scene.sound[: round((max(start + case.deadline, end) + 0.1) * rate)]
            damaged = injection.digitised(heard, bits, noise[: len(heard)] * scene.dithered)
            scene.digital(damaged)
            spans = [
                (flag.start, flag.end)
                for flag, raised in earmark_flags(damaged, rate)
                if flag.kind == case.kind and raised <= start + case.deadline
            ]
            for column in (rate, "all"):
                self.found[case, column].append(overlaps(spans, start, end))
            if peer := peers.get(case.kind):
                whole = injection.digitised(scene.sound, bits, noise * scene.dithered)
                scene.digital(whole)
                self.found[case, "Essentia"].append(overlaps(peer(whole, rate), start, end))

    def leave_alone(self, name, group, sound, rate, peers):
        flags = [flag for flag, _ in earmark_flags(sound, rate)]
        self.hours[group] += len(sound) / rate / 3600
        self.flags[group].update(flag.kind for flag in flags)
        if self.listing:
            for flag in flags:
                print(group, name, flag.kind, f"{flag.start:.3f} {flag.end:.3f}", flag.detail)
        if group == "clean" and peers:
            self.hours["clean, Essentia"] += len(sound) / rate / 3600
            for kind, peer in peers.items():
                spans = sorted(peer(sound, rate))
                breaks = [b[0] - a[1] > PEER_BRIDGE_SECONDS for a, b in pairwise(spans)]
                self.flags["clean, Essentia"][kind] += bool(spans) + sum(breaks)

    def print(self):
        console = Console(width=130)
        columns = [*sorted({rate for rate, _ in FORMATS}), "all", "Essentia"]
        table = Table("Kind", "Injected", "Number", *map(str, columns), title="Share found")
        for case in self.cases:
            shares = [self.found[case, column] for column in columns]
            cells = [f"{np.mean(share):.1%}" if share else "" for share in shares]
            table.add_row(case.kind, case.name, "/".join(str(len(s)) for s in shares[-2:]), *cells)
        if self.hours.keys() != {"yours"}:
            console.print(table)
        kinds = list(dict.fromkeys(case.kind for case in CASES))
        table = Table("Material", "Hours", *kinds, title="Flags with nothing injected")
        for group, hours in sorted(self.hours.items()):
            table.add_row(group, f"{hours:.2f}", *(str(self.flags[group][kind]) for kind in kinds))
        console.print(table)


def recordings(corpus, split, every):
    """The path and group of each recording."""
    with (corpus / "clips.csv").open(encoding="utf-8") as sheet:
        rows = [row for row in csv.DictReader(sheet) if row["split"] == split]
    clips = [
        (corpus / row["file"], "not clean" if row["source"] in NOT_CLEAN else "clean")
        for row in rows[::every]
    ]
    takes = sorted(corpus.glob("takes/*.opus")) if split == "dev" else []
    return clips + [(take, "takes") for take in takes[every - 1 :: every]]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus", type=Path, nargs="?", default=Path("../shared/corpus"))
    parser.add_argument("--split", choices=("train", "dev"), default="dev")
    parser.add_argument("--every", type=int, default=20, help="use one clip in so many")
    parser.add_argument(
        "--peer-every", type=int, default=7, help="give Essentia one of those in so many, or 0"
    )
    parser.add_argument(
        "--only", nargs="+", default=[""], metavar="WORD", help="of cases to inject"
    )
    parser.add_argument("--coded", action="store_true", help="also count flags after each codec")
    parser.add_argument("--list", action="store_true", help="print the flags on undamaged audio")
    parser.add_argument("--clean", type=Path, nargs="+", default=[], metavar="FILE")
    options = parser.parse_args()
    cases = [c for c in CASES if any(word in f"{c.kind} {c.name}" for word in options.only)]
    scores, rng = Scores(options.list, cases), np.random.default_rng(1)

    for path in options.clean:
        scores.leave_alone(path.name, "yours", *soundfile.read(path, dtype="float32"), {})
    corpus = [] if options.clean else recordings(options.corpus, options.split, options.every)
    for number, (path, group) in enumerate(track(corpus, console=Console(stderr=True))):
        rate, bits = FORMATS[number % len(FORMATS)]
        compared = options.peer_every and number % options.peer_every == 0
        peers = import_module("benchmarks.essentia_faults").DETECTORS if compared else {}
        sound = injection.transferred(soundfile.read(path, dtype="float32")[0], rate, PEAK_DB)
        undamaged = injection.digitised(sound, bits, injection.dither(len(sound), rng))
        name = f"{path.parent.name}/{path.name}"
        scores.leave_alone(name, group, undamaged, rate, peers)
        if options.coded and group == "clean":
            for coding in injection.CODINGS:
                scores.leave_alone(name, coding, injection.coded(sound, rate, coding), rate, {})
        if len(sound) >= 8 * rate and cases:
            scores.inject(sound, rate, bits, rng, peers)
    scores.print()


if __name__ == "__main__":
    main()
