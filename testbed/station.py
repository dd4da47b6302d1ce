"""Decks on a real capture process, fed through a pipe."""

import os
from contextlib import contextmanager, suppress
from dataclasses import replace

import psutil
import soundfile

from earmark.io.audio.pcm import PcmFormat
from earmark.stream.batch import FileJob
from earmark.stream.capture.deck_spec import DeckSpec, StandbySpec
from earmark.stream.capture.pipe_input import PipeInput
from earmark.stream.deck import Deck
from earmark.stream.live_inputs import InputSpec, capturing
from earmark.stream.settings import Settings
from earmark.stream.slate import Day, Slate
from earmark.stream.standby_deck import StandbyDeck
from testbed.rig import PATIENCE_SECONDS, tables, until

RATE = 16000
BOTH = DeckSpec(range(2))


class Station:
    def __init__(self, decks, sources, pipe):
        self._sources, self._frames_sent = sources, 0
        self.decks, self.deck, self._pipe = decks, decks[0], pipe

    def start(self):
        for deck in self.decks:
            deck.start()

    def send(self, samples):
        self._frames_sent += len(samples)
        with suppress(BrokenPipeError):
            self._pipe.write(samples.tobytes())
            self._pipe.flush()

    def deliver(self, samples):
        """Send samples, and wait until they are in the ring."""
        self.send(samples)
        until(lambda: self._sources[0].position == self._frames_sent)

    def end(self):
        with suppress(BrokenPipeError):
            self._pipe.close()
        assert all(deck.wait(PATIENCE_SECONDS) for deck in self.decks)

    def alarms(self, deck=0):
        return {alarm.kind for alarm in self.decks[deck].status().alarms if alarm.active}


@contextmanager
def station(folder, specs=(BOTH,), channels=2, record=True, standby=False, notes=None):
    """Decks whose takes are the folders 0, 1 ... They record at once, and analyse when started.

    With `standby`, which is True or a `StandbySpec`, they wait for Record, and count from take-001.
    """
    standby = StandbySpec() if standby is True else standby or None
    specs, day = [replace(spec, standby=standby) for spec in specs], Day(folder)

    def deck(at, source):
        if standby:
            return StandbyDeck(source, standby, Slate(day, "take-001", notes or {}), Settings())
        return Deck(source, folder / str(at), Settings(), notes or {})

    reading, writing = os.pipe()
    piped = InputSpec(PipeInput(reading), PcmFormat(RATE, channels, "s16le"), list(specs))
    with capturing([piped], record) as sources, os.fdopen(writing, "wb") as pipe:
        os.close(reading)
        yield Station([deck(at, source) for at, source in enumerate(sources)], sources, pipe)


def tables_of_file(samples, folder):
    soundfile.write(folder / "same.wav", samples, RATE)
    FileJob(folder / "same.wav", folder / "same", Settings(), {}, False).deck().run()
    return tables(folder / "same")


def capture_process():
    [process] = [one for one in psutil.Process().children() if "spawn_main" in str(one.cmdline())]
    return process
