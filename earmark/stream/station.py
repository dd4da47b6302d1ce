"""Opens live inputs together, and divides them into decks."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass

from earmark.io.audio.pcm import PcmFormat
from earmark.stream.capture import Capture
from earmark.stream.intake import Input
from earmark.stream.live_source import LiveSource
from earmark.stream.recorder import Plan


@dataclass(frozen=True, slots=True)
class Patch:
    """An input, the format to open it in, and the decks to make of its channels."""

    input: Input
    pcm: PcmFormat
    plans: list[Plan]


@contextmanager
def capturing(patches: list[Patch], recorded: bool) -> Iterator[list[LiveSource]]:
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
