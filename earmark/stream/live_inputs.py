"""The main process's side of capture: starts a process for each input, and routes its messages."""

import ctypes
import multiprocessing
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import cast

from earmark.errors import EarmarkError
from earmark.io.audio.pcm import PcmFormat, check_limits
from earmark.runtime.process import deaf_to_interrupts
from earmark.stream.capture import process
from earmark.stream.capture.channel import MessageReceiver
from earmark.stream.capture.deck_spec import DeckSpec
from earmark.stream.capture.intake import Input
from earmark.stream.capture.messages import AlarmMessage, Command, Opened, TakeEnded
from earmark.stream.capture.ring import Ring
from earmark.stream.live_source import WATCH_SECONDS, LiveSource

# How long a disk may hang before audio is lost.
RING_SECONDS = 40
# With no recording to catch up from, the ring must outlast a first compilation on a slow computer.
UNRECORDED_RING_SECONDS = 120
LARGEST_RING_BYTES = 128 << 20
OPEN_SECONDS = 30


class Capture:
    """One input's capture process, and a `LiveSource` for each of its decks.

    The input runs from `wait_until_open` on, and the ring holds its audio for the first take.
    """

    def __init__(
        self, source: Input, pcm: PcmFormat, specs: list[DeckSpec], recorded: bool
    ) -> None:
        check_limits(source.name, pcm.rate, pcm.channels)
        self._input = source
        seconds = RING_SECONDS if recorded else UNRECORDED_RING_SECONDS
        frames = min(seconds * pcm.rate, LARGEST_RING_BYTES // pcm.frame_bytes)
        frames += max(spec.standby.reach_frames(pcm.rate) if spec.standby else 0 for spec in specs)
        ring = Ring(pcm, frames, readers=len(specs))
        self.sources = [
            LiveSource(source, ring, deck, spec, recorded, partial(self._send_command, deck))
            for deck, spec in enumerate(specs)
        ]
        self.disk_bytes_per_second = sum(one.rate * one.pcm.frame_bytes for one in self.sources)
        spawn = multiprocessing.get_context("spawn")
        their_commands, self._commands = spawn.Pipe(duplex=False)
        messages, their_messages = spawn.Pipe(duplex=False)
        received = spawn.RawValue(ctypes.c_int64)
        self._receiver = MessageReceiver(messages, received)
        self._sending = threading.Lock()
        self._opened = False
        arguments = (source, ring, specs, their_commands, their_messages, received)
        self._process = spawn.Process(target=process.capture, args=arguments, daemon=True)
        with their_commands, their_messages, deaf_to_interrupts():
            self._process.start()

    def wait_until_open(self) -> None:
        error: str | None = f"{self._input.name} did not start. Unplug it and try again."
        with suppress(EOFError, OSError):
            if self._receiver.connection.poll(OPEN_SECONDS):
                error = cast(Opened, self._receiver.receive()[1]).error
        if error:
            raise EarmarkError(error)
        self._opened = True
        for work in (self._route_messages, self._watch):
            threading.Thread(target=work, daemon=True).start()

    def close(self) -> None:
        """Stop every deck, and wait for its file to be closed."""
        with self._sending:
            self._commands.close()
        if not self._opened:
            self._process.kill()
        self._process.join()

    def _send_command(self, deck: int, command: Command) -> None:
        # If the process has gone, its sources have heard so, or soon will.
        with self._sending, suppress(OSError):
            self._commands.send((deck, command))

    def _watch(self) -> None:
        while not all(source.ended for source in self.sources):
            for source in self.sources:
                source.watch(self.disk_bytes_per_second)
            time.sleep(WATCH_SECONDS)

    def _route_messages(self) -> None:
        with self._receiver.connection, suppress(EOFError, OSError):
            while True:
                deck, message = self._receiver.receive()
                for source in self.sources if deck is None else [self.sources[deck]]:
                    source.receive(message)
        error = (
            f"the process recording {self._input.name} died. The take holds all that came before."
        )
        for source in self.sources:
            source.receive(AlarmMessage("recording", f"Recording has stopped: {error}"))
            source.receive(TakeEnded(source.frames, error=error))


@dataclass(frozen=True, slots=True)
class InputSpec:
    """An input, the format to open it in, and the decks to make of its channels."""

    input: Input
    pcm: PcmFormat
    decks: list[DeckSpec]


@contextmanager
def capturing(inputs: list[InputSpec], recorded: bool) -> Iterator[list[LiveSource]]:
    """A running source for each deck. If any input refuses to open, none is left running."""
    with ExitStack() as running:
        captures = [
            running.enter_context(closing(Capture(spec.input, spec.pcm, spec.decks, recorded)))
            for spec in inputs
        ]
        together = sum(capture.disk_bytes_per_second for capture in captures)
        for capture in captures:
            capture.disk_bytes_per_second = together
            capture.wait_until_open()
        yield [source for capture in captures for source in capture.sources]
