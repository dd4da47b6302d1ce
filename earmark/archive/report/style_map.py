"""The style map of an archive's report: inline SVG that names its dots and zooms with no script."""

from collections import Counter
from collections.abc import Iterator, Sequence
from html import escape

import numpy as np

from earmark.archive.outliers import Ranking
from earmark.dsp.arrays import Floats
from earmark.io.plot_style import INK, QUIET
from earmark.models.outliers.style_map import regions
from earmark.models.sampling import evenly
from earmark.takes.colours import class_colours

MAX_COLOURS = 10
MAX_POINTS = 5000
MAX_NAME_LETTERS = 24
MARGIN_PERCENT = 6
# About the room that a name takes, in percent of the map's width and height.
LETTER_PERCENT, LINE_PERCENT = 1.1, 4
ZOOMS = (1, 2, 4, 8)
STYLE = f"""
.map {{ aspect-ratio: 4 / 3; overflow: auto; margin: 0.6em 0; border: 1px solid #ddd; }}
.map svg {{ display: block; width: 100%; height: 100%; max-width: none; margin: 0; }}
.map circle {{ stroke: {INK}; stroke-width: 0.3; }}
.map circle:hover {{ stroke-width: 2; }}
.map .ring {{ fill: none; stroke-width: 1; }}
.map text {{ font-size: 12px; fill: {INK}; pointer-events: none; }}
.map text {{ stroke: white; stroke-width: 3px; paint-order: stroke; }}
.map .region {{ font-size: 13px; font-weight: 700; text-anchor: middle; }}
.map-key span {{ white-space: nowrap; }}
.map-key i {{ display: inline-block; width: 0.7em; height: 0.7em; margin: 0 0.3em 0 0.9em; }}
.map-key i {{ border-radius: 50%; border: 1px solid {INK}; }}
""" + "".join(
    f"#zoom-{zoom}:checked ~ .map svg {{ width: {100 * zoom}%; height: {100 * zoom}%; }}\n"
    for zoom in ZOOMS
)


def style_map(ranking: Ranking, numbered: Sequence[int]) -> str:
    """Pieces by label, with the outliers ringed and those listed in the report numbered."""
    labels = ranking.collection.labels
    common = [name for name, _ in Counter(filter(None, labels)).most_common(MAX_COLOURS)]
    colours = class_colours(common)
    shown = np.union1d(evenly(len(labels), MAX_POINTS), numbered).astype(int).tolist()
    frame, radius = _Frame(ranking.places), 5 if len(shown) < 300 else 3
    marks = [_dot(ranking, at, frame, radius, colours.get(labels[at], QUIET)) for at in shown]
    marks += _region_names(ranking.places[shown], [labels[at] for at in shown], frame)
    marks += [
        f'<text {frame.at(ranking.places[at])} dx="{2 * radius}" dy="{-radius}">{number}</text>'
        for number, at in enumerate(numbered, 1)
    ]
    zooms = "".join(
        f' <input type="radio" name="zoom" id="zoom-{zoom}"{" checked" if zoom == 1 else ""}>'
        f'<label for="zoom-{zoom}">{zoom}&times;</label>'
        for zoom in ZOOMS
    )
    others = {"others": QUIET} if {*labels} - {*common} else {}
    key = {name: colours[name] for name in common} | others | {"outlier": "none"}
    legend = " ".join(
        f'<span><i style="background:{fill}"></i>{_short(name)}</span>'
        for name, fill in key.items()
    )
    return (
        f'<div>Zoom{zooms}<div class="map" tabindex="0">'
        f'<svg role="img" aria-label="The pieces on a map of style">{"".join(marks)}</svg></div>'
        f'<p class="map-key quiet">{legend}</p></div>'
    )


class _Frame:
    """Gives places in percent of the picture, so that dots and names keep their size in a zoom."""

    def __init__(self, places: Floats) -> None:
        self._middle = (places.max(axis=0) + places.min(axis=0)) / 2
        self._scale = (100 - 2 * MARGIN_PERCENT) / (np.ptp(places, axis=0) + 1e-6) * [1, -1]

    def percent(self, place: Sequence[float] | Floats) -> np.ndarray:
        return 50 + (place - self._middle) * self._scale

    def at(self, place: Sequence[float] | Floats, prefix: str = "") -> str:
        x, y = self.percent(place)
        return f'{prefix}x="{x:.2f}%" {prefix}y="{y:.2f}%"'


def _dot(ranking: Ranking, at: int, frame: _Frame, radius: int, fill: str) -> str:
    piece, label = ranking.collection.pieces[at], ranking.collection.labels[at]
    centre, score = frame.at(ranking.places[at], "c"), ranking.scores[at, 0]
    title = escape(", ".join(filter(None, (piece.caption, label, f"score {score:.2f}"))))
    ring = f'<circle class="ring" {centre} r="{2 * radius}"/>' if score > 1 else ""
    return f'{ring}<circle {centre} r="{radius}" fill="{fill}"><title>{title}</title></circle>'


def _region_names(places: Floats, labels: Sequence[str], frame: _Frame) -> Iterator[str]:
    """Each name that does not run into an earlier one."""
    written: list[tuple[np.ndarray, np.ndarray]] = []
    for name, *place in regions(places, labels):
        centre = frame.percent(place)
        reach = np.array([min(len(name), MAX_NAME_LETTERS) * LETTER_PERCENT, LINE_PERCENT]) / 2
        if all((np.abs(centre - other) > reach + room).any() for other, room in written):
            written.append((centre, reach))
            yield f'<text class="region" {frame.at(place)}>{_short(name)}</text>'


def _short(name: str) -> str:
    return escape(name if len(name) <= MAX_NAME_LETTERS else name[: MAX_NAME_LETTERS - 1] + "…")
