"""Starts a capture process, and hands its notices to a source for each of its decks."""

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
from earmark.stream.capture.intake import Input
from earmark.stream.capture.messages import AlarmMessage, Command, Opened, TakeEnded
from earmark.stream.capture.recorder import DeckSpec
from earmark.stream.capture.ring import Ring
from earmark.stream.live_source import WATCH_SECONDS, LiveSource

# How long a disk may hang before audio is lost.
RING_SECONDS = 40
# With no recording to catch up from, the ring must outlast a first compilation on a slow computer.
UNRECORDED_RING_SECONDS = 120
LARGEST_RING_BYTES = 128 << 20
OPEN_SECONDS = 30


class Capture:
    """The input runs from `wait_until_open` on, and the ring holds its audio for the first take."""

    def __init__(
        self, source: Input, pcm: PcmFormat, plans: list[DeckSpec], recorded: bool
    ) -> None:
        check_limits(source.name, pcm.rate, pcm.channels)
        self._input = source
        seconds = RING_SECONDS if recorded else UNRECORDED_RING_SECONDS
        frames = min(seconds * pcm.rate, LARGEST_RING_BYTES // pcm.frame_bytes)
        ring = Ring(pcm, frames, readers=len(plans))
        self.sources = [
            LiveSource(source, ring, deck, plan, recorded, partial(self._order, deck))
            for deck, plan in enumerate(plans)
        ]
        self.disk_bytes_per_second = sum(one.rate * one.pcm.frame_bytes for one in self.sources)
        spawn = multiprocessing.get_context("spawn")
        their_orders, self._orders = spawn.Pipe(duplex=False)
        notices, their_notices = spawn.Pipe(duplex=False)
        collected = spawn.RawValue(ctypes.c_int64)
        self._inbox = MessageReceiver(notices, collected)
        self._ordering = threading.Lock()
        self._opened = False
        arguments = (source, ring, plans, their_orders, their_notices, collected)
        self._process = spawn.Process(target=process.capture, args=arguments, daemon=True)
        with their_orders, their_notices, deaf_to_interrupts():
            self._process.start()

    def wait_until_open(self) -> None:
        error: str | None = f"{self._input.name} did not start. Unplug it and try again."
        with suppress(EOFError, OSError):
            if self._inbox.connection.poll(OPEN_SECONDS):
                error = cast(Opened, self._inbox.collect()[1]).error
        if error:
            raise EarmarkError(error)
        self._opened = True
        for work in (self._listen, self._watch):
            threading.Thread(target=work, daemon=True).start()

    def close(self) -> None:
        """Stop every deck, and wait for its file to be closed."""
        with self._ordering:
            self._orders.close()
        if not self._opened:
            self._process.kill()
        self._process.join()

    def _order(self, deck: int, order: Command) -> None:
        # If the process has gone, its sources have heard so, or soon will.
        with self._ordering, suppress(OSError):
            self._orders.send((deck, order))

    def _watch(self) -> None:
        while not all(source.ended for source in self.sources):
            for source in self.sources:
                source.watch(self.disk_bytes_per_second)
            time.sleep(WATCH_SECONDS)

    def _listen(self) -> None:
        with self._inbox.connection, suppress(EOFError, OSError):
            while True:
                deck, notice = self._inbox.collect()
                for source in self.sources if deck is None else [self.sources[deck]]:
                    source.receive(notice)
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
    plans: list[DeckSpec]


@contextmanager
def capturing(patches: list[InputSpec], recorded: bool) -> Iterator[list[LiveSource]]:
    """A running source for each deck. If any input refuses to open, none is left running."""
    with ExitStack() as running:
        captures = [
            running.enter_context(closing(Capture(patch.input, patch.pcm, patch.plans, recorded)))
            for patch in patches
        ]
        together = sum(capture.disk_bytes_per_second for capture in captures)
        for capture in captures:
            capture.disk_bytes_per_second = together
            capture.wait_until_open()
        yield [source for capture in captures for source in capture.sources]
