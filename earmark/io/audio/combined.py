"""Decoders that make one recording of several: side by side as channels, or one after another."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from earmark.errors import EarmarkError
from earmark.io.audio.decoders import Blocks, Decoder, in_blocks
from earmark.io.audio.metadata import Mark, Metadata, merged
from earmark.io.audio.recorder_text import layout_named
from earmark.io.audio.samples import ARRAY_TYPES, common_format, widened


class SideBySide:
    """The channels of each part in turn. One that ends early is filled out with silence."""

    def __init__(self, parts: Sequence[Decoder], names: Sequence[str]) -> None:
        _check_same("sample rate", [part.rate for part in parts], names)
        self._parts = parts
        self.rate, self.channels = parts[0].rate, sum(part.channels for part in parts)
        self.sample_format = common_format([part.sample_format for part in parts])
        self.frames = max(part.frames for part in parts)

    def blocks(self, start: int, frames: int) -> Blocks:
        with ExitStack() as stack:
            readings = [stack.enter_context(closing(p.blocks(start, frames))) for p in self._parts]
            for pieces in zip_longest(*(in_blocks(each, frames) for each in readings)):
                shape = max(len(piece) for piece in pieces if piece is not None), self.channels
                block, first = np.zeros(shape, ARRAY_TYPES[self.sample_format]), 0
                for part, piece in zip(self._parts, pieces, strict=True):
                    if piece is not None:
                        columns = slice(first, first + part.channels)
                        block[: len(piece), columns] = widened(piece, self.sample_format)
                    first += part.channels
                yield block

    def metadata(self) -> Metadata:
        found = [part.metadata() for part in self._parts]
        names = tuple(
            name
            for part, each in zip(self._parts, found, strict=True)
            for name in (*each.track_names, *[""] * part.channels)[: part.channels]
        )
        # A part's layout and loudspeakers say nothing of the whole.
        whole = replace(merged(found), layout=layout_named(names), channel_mask=None)
        return replace(whole, track_names=names if any(names) else ())


class InSequence:
    """Each part's first sample follows the last of the part before."""

    def __init__(self, parts: Sequence[Decoder], names: Sequence[str]) -> None:
        _check_same("sample rate", [part.rate for part in parts], names)
        _check_same("channel count", [part.channels for part in parts], names)
        self._parts = parts
        self.rate, self.channels = parts[0].rate, parts[0].channels
        self.sample_format = common_format([part.sample_format for part in parts])
        self.frames = sum(part.frames for part in parts)

    def blocks(self, start: int, frames: int) -> Blocks:
        for part in self._parts:
            if start and start >= part.frames:
                start -= part.frames
                continue
            with closing(part.blocks(start, frames)) as blocks:
                yield from (widened(block, self.sample_format) for block in blocks)
            start = 0

    def metadata(self) -> Metadata:
        marks: list[Mark] = []
        offset = 0
        for part in self._parts:
            own = [mark for mark in part.metadata().marks if 0 <= mark.frame <= part.frames]
            marks += (mark._replace(frame=mark.frame + offset) for mark in own)
            offset += part.frames
        return replace(self._parts[0].metadata(), marks=tuple(marks))


def _check_same(what: str, values: Sequence[int], names: Sequence[str]) -> None:
    for value, name in zip(values, names, strict=True):
        if value != values[0]:
            raise EarmarkError(
                f"{name} has a {what} of {value}, and {names[0]} of {values[0]}, so they are "
                "not one recording. Analyse them apart."
            )
