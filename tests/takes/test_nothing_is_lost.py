"""After any sequence of a user's doings and mishaps, every sample and correction can be found."""

import shutil
import tempfile
from contextlib import suppress
from itertools import count
from pathlib import Path
from unittest.mock import patch

import numpy as np
import soundfile
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from earmark.errors import EarmarkError
from earmark.io import atomic
from earmark.takes import journal, new_analysis, rebuild, replacement
from earmark.takes.edits import Marker, Merge, Note, Split, Title
from earmark.takes.exports.formats import export
from earmark.takes.folder import is_take
from earmark.takes.recovery import open_take, read_take
from tests.takes.making import RATE, Cutter, begin, half_second, noise, rows

SECONDS = 4
NAMES = st.sampled_from(["hall", "tape"])
TIMES = st.sampled_from([0.5, 1.5, 2.5, 3.5])
# How many renames and journal lines a step may make before its process dies. Most never do.
LIVES = st.just(1000) | st.integers(0, 12)
DERIVED = ("segments.csv", "flags.csv", "windows.csv", "traces/windows.trace", "take.json")


class Killed(BaseException):
    pass


class WorkingDay(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.home = Path(tempfile.mkdtemp())
        self.source = self.home / "source.wav"
        soundfile.write(self.source, noise(SECONDS * RATE), RATE)
        self.source_bytes = self.source.read_bytes()
        self.masters, self.words, self.numbers = [], set(), count()
        self.cuts, self.life = (1, 3), 1000
        self.patches = [
            *(
                patch.object(each, "analyser_for", self.analyser)
                for each in (rebuild, new_analysis)
            ),
            *(
                patch.object(each, "patiently", self.mortal)
                for each in (atomic, journal, replacement)
            ),
            patch("os.fsync"),
        ]
        for each in self.patches:
            each.start()

    def teardown(self):
        for each in self.patches:
            each.stop()
        shutil.rmtree(self.home)

    def analyser(self, _=None):
        return Cutter(self.cuts)

    def mortal(self, change):
        self.life -= 1
        if self.life < 0:
            raise Killed
        return change()

    def attempt(self, life, step):
        """Run a step that may be refused, or die. Nothing that it does after dying reaches disk."""
        self.life = life
        with suppress(Killed, EarmarkError):
            step()
        self.life = 1000

    def word(self):
        return f"<{next(self.numbers)}ž>"

    def make(self, name, source, force, ending):
        writer = begin(self.home / name, source, force, recorded=not source)
        try:
            if ending == "never starts":
                return writer.discard()
            samples = (noise(SECONDS * RATE, seed=next(self.numbers)) * 2**15).astype(np.int16)
            if not source:
                soundfile.write(writer.audio_path, samples, RATE)
                self.masters.append(samples)
            analyser = self.analyser()
            writer.write([*analyser.push(samples), *half_second(0), *analyser.flush()])
            writer.take.edit(Marker(0.1, word := self.word())) if ending == "crashes" else None
            self.words |= {word} if ending == "crashes" else set()
            return writer.finish(len(samples)) if ending == "ends" else None
        finally:
            writer.abandon()

    @initialize()
    def start(self):
        self.make("hall", None, False, "ends")
        self.make("tape", self.source, False, "ends")

    @rule(
        name=NAMES,
        live=st.booleans(),
        force=st.booleans(),
        ending=st.sampled_from(["ends", "ends", "crashes", "never starts"]),
        life=LIVES,
    )
    def record_or_analyse(self, name, live, force, ending, life):
        self.attempt(life, lambda: self.make(name, None if live else self.source, force, ending))

    @rule(name=NAMES, at=TIMES, kind=st.sampled_from(["title", "marker", "note"]), life=LIVES)
    def edit(self, name, at, kind, life):
        def step():
            take, word = open_take(self.home / name), self.word()
            old = "".join(each.title for each in take.segments() if each.start <= at < each.end)
            edits = {
                "title": Title(at, old + word),
                "marker": Marker(at + next(self.numbers) / 1000, word),
                "note": Note(word, word),
            }
            take.edit(edits[kind])
            self.words.add(word)

        self.attempt(life, step)

    @rule(
        name=NAMES, edit=st.builds(Split, TIMES) | st.builds(Merge, st.integers(1, 3)), life=LIVES
    )
    def cut(self, name, edit, life):
        self.attempt(life, lambda: open_take(self.home / name).edit(edit))

    @rule(name=NAMES, row=st.integers(0, 5))
    def type_a_title(self, name, row):
        path = self.home / name / "segments.csv"
        if path.exists() and (table := rows(path)):
            table[row % len(table)]["title"] += (word := self.word())
            lines = [table[0].keys(), *(each.values() for each in table)]
            path.write_text("".join(",".join(line) + "\r\n" for line in lines), encoding="utf-8")
            self.words.add(word)

    @rule(name=NAMES, cuts=st.sets(st.integers(1, 3)), life=LIVES)
    def reanalyse(self, name, cuts, life):
        self.cuts = sorted(cuts)
        self.attempt(life, lambda: new_analysis.reanalyse(open_take(self.home / name)))

    @rule(
        name=NAMES, onto=st.sampled_from(["out", "source.wav", "hall/audio.wav", "tape/flags.csv"])
    )
    def export_by_force(self, name, onto):
        take, out = self.home / name, self.home / onto
        self.attempt(1000, lambda: export(open_take(take), "audacity", out, force=True))

    @rule(name=NAMES, lost=st.sampled_from([*DERIVED, "journal.jsonl"]))
    def lose_a_file(self, name, lost):
        """Any one file, once the others have what only it had."""

        def step():
            if lost in ("segments.csv", "journal.jsonl", "take.json"):
                open_take(self.home / name)
            (self.home / name / lost).unlink(missing_ok=True)

        self.attempt(1000, step)

    @precondition(lambda self: self.masters)
    @invariant()
    def every_sample_is_there(self):
        assert self.source.read_bytes() == self.source_bytes
        found = [soundfile.read(path, dtype="int16")[0] for path in self.home.glob("*/audio.wav")]
        for master in self.masters:
            assert any(np.array_equal(master, each) for each in found)

    @invariant()
    def every_correction_is_there(self):
        """Looked for in a copy, so that looking mends nothing."""
        text = ""
        with tempfile.TemporaryDirectory() as scratch:
            for folder in filter(Path.is_dir, self.home.iterdir()):
                copy = shutil.copytree(folder, Path(scratch, folder.name))
                with suppress(EarmarkError):
                    open_take(copy)
                    take = read_take(copy)
                    text += f"{take.segments()}{take.flags()}{take.info.notes}"
                # Copies of typing, and the tables of a take that died while it was moved aside.
                tables = copy.glob("*.*-*.csv" if is_take(copy) else "*.csv")
                text += "".join(path.read_text("utf-8") for path in tables)
        assert {word for word in self.words if word not in text} == set()


TestWorkingDay = WorkingDay.TestCase
TestWorkingDay.settings = settings(max_examples=25, stateful_step_count=14, phases=[Phase.generate])
