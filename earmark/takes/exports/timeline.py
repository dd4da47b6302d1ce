"""The report's picture of a whole take: lanes of SVG over one time axis."""

import base64
import math
import struct
import zlib
from collections.abc import Iterator
from html import escape

import numpy as np
from numpy.typing import NDArray

from earmark.takes.colours import class_colours
from earmark.takes.exports.selection import Selection
from earmark.takes.exports.tiers import caption
from earmark.wording import clock

# In the units of the drawing, which is scaled to the page.
WIDTH = 900
MARGIN = 104
LANE_HEIGHT = 72
SEGMENT_HEIGHT = 32
FLAG_HEIGHT = 12
GAP = 10
DIGIT_WIDTH = 8

LOWEST_DB = -60
SPECTRUM_RANGE_STEPS = 128  # 60 dB, in the steps of a mel trace
TICK_SECONDS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 86400)
MAX_TICKS = 12

Lane = tuple[str, int, str]  # name, height, drawing


def timeline(selection: Selection) -> str:
    scale = WIDTH / selection.duration
    lanes = [
        _segments(selection, scale),
        _levels(selection, scale),
        _spectrum(selection, scale),
        *_flags(selection, scale),
        _axis(selection.duration, scale),
    ]
    parts, top = [], 0
    for name, height, drawing in lanes:
        parts.append(
            f'<g transform="translate({MARGIN} {top})">'
            f'<text x="{-MARGIN}" y="{height / 2 + 4}">{escape(name)}</text>{drawing}</g>'
        )
        top += height + GAP
    box = f"0 0 {MARGIN + WIDTH + 2 * GAP} {top}"
    return f'<svg viewBox="{box}" role="img" aria-label="Timeline">{"".join(parts)}</svg>'


def _segments(selection: Selection, scale: float) -> Lane:
    colours = class_colours(selection.take.labels)
    parts = []
    for number, segment in selection.segments.items():
        left, width = segment.start * scale, (segment.end - segment.start) * scale
        edge = ' class="segment"' if width > 3 else ""
        parts.append(
            f'<rect{edge} x="{left:.2f}" width="{width:.2f}" height="{SEGMENT_HEIGHT}" '
            f'fill="{colours[segment.label]}"><title>{escape(caption(segment))}</title></rect>'
        )
        if width > DIGIT_WIDTH * (len(str(number)) + 1):
            parts.append(f'<text class="number" x="{left + width / 2:.1f}" y="20">{number}</text>')
    return "Segments", SEGMENT_HEIGHT, "".join(parts)


def _levels(selection: Selection, scale: float) -> Lane:
    columns, channels = selection.take.levels(max_columns=WIDTH), selection.take.info.channels
    edges = np.minimum(np.arange(len(columns.values) + 1) * columns.step * scale, WIDTH)
    parts = [f'<rect class="lane" width="{WIDTH}" height="{LANE_HEIGHT}"/>']
    for name, first in (("peak", 0), ("rms", 2 * channels)):
        decibels = columns.values[:, first : first + channels].max(axis=1)
        depths = np.clip(np.nan_to_num(decibels / LOWEST_DB, nan=1), 0, 1) * LANE_HEIGHT
        steps = "".join(f"V{y:.1f}H{x:.1f}" for y, x in zip(depths, edges[1:], strict=True))
        parts.append(f'<path class="{name}" d="M0 {LANE_HEIGHT}{steps}V{LANE_HEIGHT}Z"/>')
    return "Level", LANE_HEIGHT, "".join(parts) + _scale("0 dBFS", f"{LOWEST_DB}")


def _spectrum(selection: Selection, scale: float) -> Lane:
    columns = selection.take.trace("mel", end=selection.duration, max_columns=2 * WIDTH)
    if not columns.values.size:
        return "Mel spectrum", LANE_HEIGHT, ""
    loudest = max(np.percentile(columns.values, 99.5), SPECTRUM_RANGE_STEPS)
    lightness = np.clip((loudest - columns.values.T[::-1]) / SPECTRUM_RANGE_STEPS, 0, 1)
    for segment in selection.restricted.values():
        lightness[:, int(segment.start / columns.step) : math.ceil(segment.end / columns.step)] = 1
    image = base64.b64encode(_png((lightness * 255).astype(np.uint8))).decode()
    width = min(len(columns.values) * columns.step * scale, WIDTH)
    drawing = (
        f'<image width="{width:.1f}" height="{LANE_HEIGHT}" preserveAspectRatio="none" '
        f'href="data:image/png;base64,{image}"/>'
    )
    return "Mel spectrum", LANE_HEIGHT, drawing + _scale("8 kHz", "0")


def _flags(selection: Selection, scale: float) -> Iterator[Lane]:
    flags = [flag for flag in selection.flags if selection.take.verdict(flag) != "false"]
    for kind in sorted({flag.kind for flag in flags}):
        bars = dict.fromkeys(
            f"M{flag.start * scale:.0f} 0h{max((flag.end - flag.start) * scale, 2):.0f}"
            f"v{FLAG_HEIGHT}H{flag.start * scale:.0f}Z"
            for flag in flags
            if flag.kind == kind
        )
        drawing = (
            f'<rect class="lane" width="{WIDTH}" height="{FLAG_HEIGHT}"/>'
            f'<path class="flag {escape(kind)}" d="{"".join(bars)}"/>'
        )
        yield kind.replace("_", " "), FLAG_HEIGHT, drawing


def _axis(duration: float, scale: float) -> Lane:
    step = next((each for each in TICK_SECONDS if duration / each <= MAX_TICKS), TICK_SECONDS[-1])
    ticks = (
        f'<path class="tick" d="M{time * scale:.1f} {-GAP / 2}v6"/>'
        f'<text class="time" x="{time * scale:.1f}" y="14">{clock(time)}</text>'
        for time in range(0, int(duration) + 1, step)
    )
    return "", FLAG_HEIGHT, "".join(ticks)


def _scale(top: str, bottom: str) -> str:
    return (
        f'<text class="scale" x="-4" y="9">{top}</text>'
        f'<text class="scale" x="-4" y="{LANE_HEIGHT}">{bottom}</text>'
    )


def _png(grey: NDArray[np.uint8]) -> bytes:
    """A greyscale image, made here so that a report needs no imaging library."""
    chunks = (
        b"IHDR" + struct.pack(">IIB4x", grey.shape[1], grey.shape[0], 8),
        b"IDAT" + zlib.compress(np.pad(grey, ((0, 0), (1, 0))).tobytes()),
        b"IEND",
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )
