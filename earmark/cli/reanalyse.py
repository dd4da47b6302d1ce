"""``earmark reanalyse``."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from earmark.cli import file_options, options, search_options, take_options
from earmark.cli.takes import TakeFolders, for_each_take, takes_in
from earmark.stream.settings import SEARCHED

if TYPE_CHECKING:
    from earmark.analysis.events import Resemblance
    from earmark.takes.edited_segments import EditedSegment
    from earmark.takes.info import TakeInfo
    from earmark.takes.take import Take


def reanalyse(
    folders: TakeFolders,
    model: options.Model = None,
    reference: options.Reference = None,
    archive: search_options.Archive = None,
    tagger: search_options.Tagger = None,
    channel: options.Channel = None,
    layout: file_options.Layout = None,
    speed_factor: take_options.NewSpeedFactor = None,
    min_segment: take_options.MinSegment = None,
    min_pause: take_options.MinPause = None,
) -> None:
    """Analyse takes again, keeping their audio, notes, markers, titles and corrections.

    An option that is left out stays as each take has it.

    Example: earmark reanalyse takes/ --model village.npz
    """
    from earmark.cli import summary
    from earmark.runtime.first_run import when_compiling
    from earmark.stream.outcome import outcome_of
    from earmark.wording import count

    settings = take_options.parse_settings(
        model, reference, channel, speed_factor or 1.0, min_segment, min_pause, layout
    )
    settings = search_options.added_to(settings, archive, tagger)
    given = {
        "model": model,
        "reference": reference,
        "channel": channel,
        "speed_factor": speed_factor,
        "min_segment": min_segment,
        "min_pause": min_pause,
        "layout": layout,
        "archive": archive,
        "tagger": tagger,
    }
    changed = {name: settings.options()[name] for name, value in given.items() if value is not None}

    def work(take: "Take", progress: Callable[[float], None]) -> str:
        take = reanalysed(take, changed, progress)
        line = summary.in_a_line(outcome_of(take))
        if take.info.reviewed:
            return f"{line}. It is marked reviewed, so all its segments were kept."
        kept = sum(segment.touched for segment in take.segments())
        return f"{line}. Kept {count(kept, 'corrected segment')}." if kept else line

    when_compiling(summary.begin_first_run)
    raise typer.Exit(for_each_take(takes_in(folders), "Analysing", work))


def reanalysed(take: "Take", changed: dict[str, Any], progress: Callable[[float], None]) -> "Take":
    """Analyse one take again, searching the archive and tagger that it names, if they are there."""
    from earmark.cli.terminal import warn
    from earmark.takes import new_analysis

    named = take.info.options | changed
    places = {name: Path(named[name]) for name in SEARCHED if named.get(name)}
    search = partial(_search, take, places.get("archive"), places.get("tagger")) if places else None
    for gone in (place for place in places.values() if not place.exists()):
        warn(f"{gone} is missing, so {take.folder} keeps the tags and matches that it has.")
        search = None
    return new_analysis.reanalyse(take, changed, search, progress)


def _search(
    take: "Take",
    archive: Path | None,
    tagger: Path | None,
    info: "TakeInfo",
    music: list["EditedSegment"],
) -> list["Resemblance"]:
    from earmark.archive.matching import Matcher
    from earmark.archive.records import PieceSpan
    from earmark.takes.reanalysis import analyse_audio, analyser_for

    analyser = analyser_for(info, features=True)
    matcher = Matcher(analyser.model, analyser.reference, archive, tagger)
    spans = [PieceSpan(segment.start, segment.end, segment.label) for segment in music]
    with take.open_audio() as audio:
        return matcher.match_spans(analyse_audio(analyser, audio, info.frames), spans)
