"""One figure of an evaluation: its measures, its confusions, and each recording as cut."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from earmark.io.atomic import replacing, writing_to
from earmark.io.plot_style import INK, MAX_NUMBERED_CELLS, QUIET, STYLE, WIDTH_INCHES
from earmark.takes.colours import class_colours
from earmark.training.evaluation import MEASURE_NAMES, Evaluation, Timeline

MAX_TIMELINES = 24
TIMELINE_INCHES = 0.55
LONGEST_NAME = 28
DOTS_PER_INCH = 130
TITLE = "Earmark evaluation"
MAX_PLOT_BYTES = 2**24


def is_plot(path: Path) -> bool:
    """Whether `save_plot` wrote this file. Each format keeps the title in its metadata."""
    return path.stat().st_size < MAX_PLOT_BYTES and TITLE.encode() in path.read_bytes()


@matplotlib.rc_context(STYLE)
def save_plot(evaluation: Evaluation, path: Path) -> None:
    """The suffix chooses the format."""
    timelines, classes = evaluation.timelines[:MAX_TIMELINES], evaluation.model.classes
    heights = [min(2.4 + 0.25 * len(classes), WIDTH_INCHES)]
    heights += [1 + TIMELINE_INCHES * len(timelines)] if timelines else []
    figure = Figure((WIDTH_INCHES, sum(heights)), DOTS_PER_INCH, layout="constrained")
    figure.suptitle(f"Model {evaluation.model.id}")
    rows = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    left, right = rows[0].subplots(1, 2, width_ratios=(2, 3))
    _measures(left, evaluation.measures())
    _confusion(right, evaluation.confusion(), classes)
    if timelines:
        _timelines(rows[1].subplots(), timelines, len(evaluation.timelines), classes)
    # The warnings are of letters that matplotlib's own font lacks.
    with writing_to(path), replacing(path, None) as file, warnings.catch_warnings(action="ignore"):
        figure.savefig(file, format=path.suffix[1:].lower(), metadata={"Title": TITLE})


def _measures(axes: Axes, measures: Mapping[str, float]) -> None:
    bars = axes.barh([MEASURE_NAMES[key] for key in measures], list(measures.values()), color=QUIET)
    axes.bar_label(bars, fmt="%.3f", padding=3)
    axes.set(xlim=(0, 1.22), xticks=(0, 0.5, 1), ylim=(len(MEASURE_NAMES) - 0.5, -0.5))


def _confusion(axes: Axes, rows: Mapping[str, Mapping[str, float]], classes: Sequence[str]) -> None:
    if not rows:
        axes.set_axis_off()
        return
    shares = np.array([list(row.values()) for row in rows.values()])
    size = min(10, 260 / len(classes))
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, interpolation="none", aspect="auto")
    axes.set_xticks(range(len(classes)), map(_short, classes), rotation=30, ha="right", size=size)
    axes.set_yticks(range(len(rows)), map(_short, rows), size=size)
    axes.set(xlabel="taken for (% of windows)", ylabel="labelled")
    for row, column in np.argwhere(shares >= 0.005) if len(classes) <= MAX_NUMBERED_CELLS else ():
        share = shares[row, column]
        ink = "white" if share > 0.55 else INK
        axes.text(column, row, f"{100 * share:.0f}", ha="center", va="center", color=ink, size=size)


def _timelines(axes: Axes, shown: Sequence[Timeline], total: int, classes: Sequence[str]) -> None:
    colours, used = class_colours(classes), {}
    for row, timeline in enumerate(shown):
        for top, parts in ((row - 0.38, timeline.labelled), (row + 0.02, timeline.found)):
            fills = {part.label: colours.get(part.label, QUIET) for part in parts}
            used.update(fills)
            axes.broken_barh(
                [(part.start / 60, (part.end - part.start) / 60) for part in parts],
                (top, 0.36),
                facecolors=[fills[part.label] for part in parts],
                edgecolor=INK,
                linewidth=0.8,
            )
    axes.set_yticks(range(len(shown)), [_short(timeline.name) for timeline in shown])
    some = f" (the first {len(shown)} of {total} recordings)" if total > len(shown) else ""
    axes.set(xlabel="minutes", xlim=(0, None), ylim=(len(shown) - 0.5, -0.5))
    axes.set_title(f"As labelled, above what the model found{some}", loc="left", size=10)
    keys = [Patch(facecolor=colour, edgecolor=INK) for colour in used.values()]
    axes.legend(keys, map(_short, used), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _short(name: str) -> str:
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…"
