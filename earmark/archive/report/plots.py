"""The plots of an archive's report, each as an SVG image in a data URL."""

import base64
import io
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from scipy.cluster.hierarchy import dendrogram

from earmark.archive.countries import Tree
from earmark.archive.gazetteer import Country, countries
from earmark.dsp.style.layout import COLUMNS, PARTS
from earmark.io.plot_style import FAINT, INK, MAX_NUMBERED_CELLS, QUIET, STYLE, WIDTH_INCHES

LONGEST_NAME = 36
SHORTEST_OUTLINE = 24  # with fewer coordinates than this, a country is drawn as a dot


@matplotlib.rc_context(STYLE)
def world_map(shares: Mapping[Country, float]) -> str:
    figure, axes = _figure(4.2)
    land = [ring for country in countries() for ring in _rings(country)]
    axes.add_collection(PolyCollection(land, facecolors=FAINT, edgecolors="white", linewidths=0.3))
    look: dict[str, Any] = {"cmap": "YlOrRd", "clim": (0, max(*shares.values(), 0.1))}
    rings = [(ring, share) for country, share in shares.items() for ring in _rings(country)]
    shaded = PolyCollection([ring for ring, _ in rings], edgecolors=INK, linewidths=0.3, **look)
    shaded.set_array([share for _, share in rings])
    axes.add_collection(shaded)
    for country, share in shares.items():
        if sum(map(len, country.outline)) < SHORTEST_OUTLINE:
            axes.scatter(*country.centre, 24, [share], edgecolors=INK, linewidths=0.4, **look)
    axes.set(xlim=(-180, 192), ylim=(-57, 84), aspect=1.1)
    axes.set_axis_off()
    figure.colorbar(shaded, format=PercentFormatter(1, 0), shrink=0.6, label="outliers")
    return _image(figure)


@matplotlib.rc_context(STYLE)
def tree_plot(tree: Tree) -> str:
    figure, axes = _figure(0.9 + 0.2 * len(tree.names))
    with warnings.catch_warnings(action="ignore"):  # that equal profiles give a tree of no width
        dendrogram(
            tree.merges,
            labels=[_short(name) for name in tree.names],
            orientation="right",
            leaf_font_size=10,
            link_color_func=lambda _: INK,
            ax=axes,
        )
    axes.set_xlabel("Mahalanobis distance between profiles")
    axes.spines["left"].set_visible(False)
    return _image(figure)


@matplotlib.rc_context(STYLE)
def confusion_plot(labels: Sequence[str], counts: np.ndarray) -> str:
    figure, axes = _figure(min(3.5 + 0.35 * len(labels), WIDTH_INCHES))
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    cells = axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, interpolation="none")
    names, size = [_short(name) for name in labels], min(10, 520 / len(labels))
    slant = 40 if len(labels) <= MAX_NUMBERED_CELLS else 90
    axes.set_xticks(
        range(len(names)),
        names,
        rotation=slant,
        ha="right",
        va="center" if slant == 90 else "top",
        rotation_mode="anchor",
        size=size,
    )
    axes.set_yticks(range(len(names)), names, size=size)
    axes.set(xlabel="taken for", ylabel="true label")
    for row, column in np.argwhere(counts) if len(labels) <= MAX_NUMBERED_CELLS else ():
        ink = "white" if shares[row, column] > 0.55 else INK
        axes.text(column, row, str(counts[row, column]), ha="center", va="center", color=ink)
    figure.colorbar(cells, format=PercentFormatter(1), shrink=0.6, label="share of the row")
    return _image(figure)


@matplotlib.rc_context(STYLE)
def weights_plot(weights: np.ndarray) -> str:
    """A panel for each family, on one scale."""
    figure = Figure((WIDTH_INCHES, 3.6), layout="constrained")
    panels = figure.subplots(2, 2, sharey=True).ravel()
    for axes, (family, columns) in zip(panels, COLUMNS.items(), strict=True):
        values, parts = weights[columns] / (weights.max() or 1), PARTS[family]
        edges = np.linspace(0, len(values), len(parts) + 1)
        axes.stairs(values, fill=True, color="#0072b2")
        axes.vlines(edges[1:-1], 0, 1, QUIET, linewidths=0.8)
        axes.set_xticks((edges[1:] + edges[:-1]) / 2, parts, size=9)
        axes.tick_params(axis="x", length=0)
        axes.set(xlim=(0, len(values)), ylim=(0, 1), title=family)
    return _image(figure)


def _figure(height_inches: float) -> tuple[Figure, Any]:
    figure = Figure((WIDTH_INCHES, height_inches), layout="constrained")
    return figure, figure.subplots()


def _rings(country: Country) -> list[np.ndarray]:
    return [np.reshape(ring, (-1, 2)) for ring in country.outline]


def _short(name: str) -> str:
    # matplotlib hides a legend entry that starts with an underscore, and XML forbids controls.
    name = "".join(letter if letter.isprintable() else " " for letter in name).lstrip("_")
    return name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…"


def _image(figure: Figure) -> str:
    svg = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # of letters that matplotlib's own font lacks
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
