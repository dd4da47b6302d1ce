"""The packets of a sound track, with timestamps that allow for what damage has destroyed."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any

import av
from av.container import InputContainer

from earmark.io.audio.mpeg import Hole

MAX_BAD_PACKETS_IN_A_ROW = 10_000

Packets = Iterable[Any]  # of av.Packet, with None where there is damage


def demux(container: InputContainer, track: av.AudioStream) -> Packets:
    failures = 0
    while failures < MAX_BAD_PACKETS_IN_A_ROW:
        try:
            for packet in container.demux(track):
                yield packet
                failures = 0
            return
        except EOFError:
            return
        except av.FFmpegError:
            failures += 1
            yield None


def decode(packets: Packets) -> Iterator[av.AudioFrame | None]:
    for packet in packets:
        try:
            yield from [None] if packet is None else packet.decode()
        except EOFError:
            return
        except av.FFmpegError:
            yield None


def delayed_by_holes(packets: Packets, holes: Sequence[Hole]) -> Packets:
    """Add the time lost in each hole of an MPEG stream to the packets that follow it."""
    waiting, lost = [hole for hole in reversed(holes) if hole.lost is not None], 0.0
    for packet in packets:
        if packet is not None and packet.pts is not None:
            middle = (packet.pts + (packet.duration or 0) / 2) * packet.time_base
            while waiting and waiting[-1].time < middle:
                lost += waiting.pop().lost or 0.0
                yield None
            packet.pts += round(lost / packet.time_base)
        yield packet


def backdated(packets: Packets, resumptions: Sequence[int]) -> Packets:
    """Time each Ogg page that follows lost ones by its end.

    A page states only when it ends. FFmpeg starts it where the last sound page ended, and so
    puts the gap one page late.
    """
    waiting = list(reversed(resumptions))
    held: list[Any] = []
    sound = (packet for packet in packets if packet is not None)
    for offset, group in groupby(sound, lambda packet: packet.pos):
        page = list(group)
        if held and page[0].pts is not None:
            time = page[0].pts
            for packet in reversed(held):
                packet.pts = time = time - (packet.duration or 0)
        yield from held
        held = []
        while waiting and offset is not None and offset >= waiting[-1]:
            held = page if waiting.pop() == offset else held
            yield None
        if not held:
            yield from page
    yield from held
