"""The table of export formats. To add one, write its function and give it a row here."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from earmark.errors import EarmarkError
from earmark.io.atomic import replacing, writing_to
from earmark.io.audio.checksum import Progress
from earmark.takes.exports import recognisers as earlier
from earmark.takes.exports.audacity import audacity
from earmark.takes.exports.bag import bag, is_own_bag
from earmark.takes.exports.eaf import eaf
from earmark.takes.exports.features import features
from earmark.takes.exports.reaper import reaper
from earmark.takes.exports.report import report
from earmark.takes.exports.selection import ExportOptions, Selection, select
from earmark.takes.exports.sonic_visualiser import sonic_visualiser
from earmark.takes.exports.split import earlier_pieces, is_own_zip, is_zip, split
from earmark.takes.exports.summary import summary
from earmark.takes.exports.textgrid import textgrid
from earmark.takes.folder import is_part_of_take
from earmark.takes.overwrite import check_output
from earmark.takes.take import Take
from earmark.wording import count

Write = Callable[[Selection, Path, Progress | None], list[Path]]


@dataclass(frozen=True, slots=True)
class Format:
    suffix: str
    media_type: str
    description: str
    write: Write
    is_earlier: earlier.Recogniser  # whether a file is one that `force` may replace
    selective: bool = True  # whether some labels can be picked


def _text(render: Callable[[Selection, Path], str]) -> Write:
    def write(selection: Selection, out: Path, _: Progress | None) -> list[Path]:
        with replacing(out) as file:
            file.write(render(selection, out))
        return [out]

    return write


_PLAIN, _XML, _ZIP = "text/plain", "application/xml", "application/zip"
FORMATS = {
    "audacity": Format(".txt", _PLAIN, "Audacity labels", _text(audacity), earlier.audacity),
    "textgrid": Format(".TextGrid", _PLAIN, "Praat TextGrid", _text(textgrid), earlier.textgrid),
    "eaf": Format(".eaf", _XML, "ELAN annotations", _text(eaf), earlier.eaf),
    "sonic-visualiser": Format(
        ".svl", _XML, "Sonic Visualiser layer", _text(sonic_visualiser), earlier.sonic_visualiser
    ),
    "reaper": Format(".rpp", _PLAIN, "REAPER project", _text(reaper), earlier.reaper),
    "features": Format(".npz", _ZIP, "Features for numpy", features, earlier.features, False),
    "report": Format(".html", "text/html", "Report", _text(report), earlier.report, False),
    "split": Format(".zip", _ZIP, "One WAV for each segment", split, is_own_zip),
    "summary": Format(".csv", "text/csv", "Summary table", summary, earlier.summary, False),
    "bag": Format(".zip", _ZIP, "BagIt bag for an archive", bag, is_own_bag),
}
# These make a folder, unless the name given ends in .zip.
FOLDER_FORMATS = ("split", "bag")
_ON_RESTRICTED = {
    "split": "Left out {}.",
    "bag": "Left {} out of the access copy and any pieces. The master, the tables and the record "
    "are whole, and for the archive alone.",
    "report": "Withheld the details of {}.",
    "summary": "Withheld the titles of {}.",
}


def export(
    take: Take,
    name: str,
    out: Path,
    only: Collection[str] = (),
    *,
    pieces: bool = False,
    pattern: str | None = None,
    portable: bool = False,
    force: bool = False,
    progress: Progress | None = None,
) -> list[Path]:
    """Write the take as edited, and return the files made. See `ExportOptions` for the choices."""
    options = ExportOptions(only, pieces, pattern, portable)
    check_options(name, options)
    selection = select(take, options)
    with writing_to(out):
        _check_destination(take, name, out, force)
        out.parent.mkdir(parents=True, exist_ok=True)
        return FORMATS[name].write(selection, out, progress)


def check_options(name: str, options: ExportOptions) -> None:
    """Refuse what no take could be exported with."""
    if name not in FORMATS:
        raise EarmarkError(f'there is no format "{name}". Formats: {", ".join(FORMATS)}.')
    if options.only and not FORMATS[name].selective:
        raise EarmarkError(f"the {name} format covers the whole take. Leave out --only.")
    if (options.pieces or options.pattern) and name not in FOLDER_FORMATS:
        raise EarmarkError(f"the {name} format has no pieces. Leave out --pieces and --name.")
    if name == "bag" and (options.only or options.pattern) and not options.pieces:
        raise EarmarkError(
            "a bag holds the whole take, and --only and --name are for its pieces. Add --pieces. "
            "To keep a segment out of the access copy, mark it restricted."
        )


def cautions(take: Take, name: str, only: Collection[str] = ()) -> list[str]:
    """What the user should know of this take in this format, besides `take.cautions`."""
    told = []
    chosen = (each for each in take.segments() if not only or each.label in only or name == "bag")
    if number := sum(each.restricted for each in chosen):
        text = _ON_RESTRICTED.get(name, "This export includes {}. Do not publish it.")
        told.append(text.format(count(number, "restricted segment")))
    if name == "eaf" and take.info.parts[1:]:
        told.append("ELAN will play only the first of the files that were joined in time.")
    if name == "textgrid" and any(map(_is_rf64, take.audio_paths)):
        told.append("Its audio is RF64, which Praat 6.3 does not open. Convert a copy to FLAC.")
    return told


def _is_rf64(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(4) in (b"RF64", b"BW64")
    return False


def _check_destination(take: Take, name: str, out: Path, force: bool) -> None:
    form = FORMATS[name]
    is_folder = name in FOLDER_FORMATS and not is_zip(out)
    if out.exists() and out.is_dir() != is_folder:
        wanted = "a folder" if is_folder else f"a file, such as {take.name}{form.suffix}"
        raise EarmarkError(f"{out} cannot hold the {name} format. Name {wanted}.")
    if not is_folder:
        kind = f"the {name} export" + (" of this take" if name in FOLDER_FORMATS else "")
        is_earlier = partial(form.is_earlier, take)
        check_output(out, kind, is_earlier, force=force, inputs=take.audio_paths)
        return
    if is_part_of_take(out):
        raise EarmarkError(f"{out} belongs to the take that it lies in. Choose another place.")
    if name == "split" and force:
        return
    replaced = earlier_pieces(take, out) if name == "split" else _earlier_bag(take, out)
    if replaced and not force:
        raise EarmarkError(f"{replaced[0]} already exists. Choose another name, or add --force.")


def _earlier_bag(take: Take, out: Path) -> list[Path]:
    if not out.exists() or not any(out.iterdir()):
        return []
    if any(path.resolve().is_relative_to(out.resolve()) for path in take.audio_paths):
        raise EarmarkError(f"{out} holds the audio of {take.folder}. Choose a new folder.")
    if not is_own_bag(take, out):
        raise EarmarkError(
            f"{out} is not a bag of {take.folder} as Earmark left it, so it is never replaced. "
            "Choose a new folder."
        )
    return [out]
