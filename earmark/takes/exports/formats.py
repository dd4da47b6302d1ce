"""The table of export formats. To add one, write its function and give it a row here."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path

from earmark.errors import EarmarkError
from earmark.io.atomic import replacing, writing_to
from earmark.io.audio.checksum import Progress
from earmark.takes.exports.audacity import audacity
from earmark.takes.exports.eaf import eaf
from earmark.takes.exports.features import features
from earmark.takes.exports.reaper import reaper
from earmark.takes.exports.report import report
from earmark.takes.exports.sonic_visualiser import sonic_visualiser
from earmark.takes.exports.split import earlier_pieces, split
from earmark.takes.exports.textgrid import textgrid
from earmark.takes.exports.tiers import Selection
from earmark.takes.folder import is_among, own_files
from earmark.takes.take import Take

Write = Callable[[Selection, Path, Progress | None], list[Path]]


@dataclass(frozen=True, slots=True)
class Format:
    suffix: str
    media_type: str
    description: str
    write: Write
    selective: bool = True  # whether some classes can be picked


def _text(render: Callable[[Selection, Path], str]) -> Write:
    def write(selection: Selection, out: Path, _: Progress | None) -> list[Path]:
        with replacing(out) as file:
            file.write(render(selection, out))
        return [out]

    return write


FORMATS = {
    "audacity": Format(".txt", "text/plain", "Audacity labels", _text(audacity)),
    "textgrid": Format(".TextGrid", "text/plain", "Praat TextGrid", _text(textgrid)),
    "eaf": Format(".eaf", "application/xml", "ELAN annotations", _text(eaf)),
    "sonic-visualiser": Format(
        ".svl", "application/xml", "Sonic Visualiser layer", _text(sonic_visualiser)
    ),
    "reaper": Format(".rpp", "text/plain", "REAPER project", _text(reaper)),
    "features": Format(".npz", "application/zip", "Features for numpy", features, selective=False),
    "report": Format(".html", "text/html", "Report", _text(report), selective=False),
    "split": Format(".zip", "application/zip", "One WAV for each segment", split),
}


def export(
    take: Take,
    name: str,
    out: Path,
    only: Collection[str] = (),
    *,
    force: bool = False,
    progress: Progress | None = None,
) -> list[Path]:
    """Write the take as edited, and return the files made. `only` picks segments by label."""
    if name not in FORMATS:
        raise EarmarkError(f'there is no format "{name}". Formats: {", ".join(FORMATS)}.')
    if only and not FORMATS[name].selective:
        raise EarmarkError(f"the {name} format covers the whole take. Leave out --only.")
    selection = _select(take, only)
    with writing_to(out):
        is_folder = name == "split" and out.suffix.lower() != ".zip"
        if out.exists() and out.is_dir() != is_folder:
            wanted = "a folder" if is_folder else f"a file, such as labels{FORMATS[name].suffix}"
            raise EarmarkError(f"{out} cannot hold the {name} format. Name {wanted}.")
        _check_replaceable(take, earlier_pieces(out) if is_folder else [out], force)
        out.parent.mkdir(parents=True, exist_ok=True)
        return FORMATS[name].write(selection, out, progress)


def _select(take: Take, only: Collection[str]) -> Selection:
    for label in only:
        if label not in take.labels:
            raise EarmarkError(f'there is no label "{label}". Labels: {", ".join(take.labels)}.')
    with take.lock:
        segments, flags = take.segments(), take.flags()
    chosen = {
        number: segment
        for number, segment in enumerate(segments, 1)
        if not only or segment.label in only
    }
    if not chosen:
        kinds = " or ".join(only) + " segment" if only else "segment"
        raise EarmarkError(f"{take.folder} has no {kinds}, so there is nothing to export.")
    return Selection(take, segments[-1].end, chosen, flags)


def _check_replaceable(take: Take, paths: list[Path], force: bool) -> None:
    precious = [*own_files(take.folder), *filter(None, [take.audio_path])]
    for path in paths:
        if is_among(path, precious):
            raise EarmarkError(f"{path} belongs to the take. Export to another place.")
        if not force and path.is_file() and path.stat().st_size:
            raise EarmarkError(f"{path} already exists. Choose another name, or add --force.")
