"""Tells an earlier export, which `--force` may replace, from any other file of its format.

Praat, ELAN and the rest lay a file out in their own way, so one that the user has saved from them
no longer counts as Earmark's.
"""

import re
import zipfile
from collections.abc import Callable
from pathlib import Path

from earmark.takes.exports.summary import is_summary
from earmark.takes.overwrite import signed
from earmark.takes.take import Take

Recogniser = Callable[[Take, Path], bool]

MAX_LABEL_FILE_BYTES = 2**26


def _signed(pattern: bytes) -> Recogniser:
    return lambda _, path: signed(pattern)(path)


textgrid = _signed(
    rb'(?s)\AFile type = "ooTextFile" \n.{,40}\nxmin = 0\.000000 \n.*name = "segments"'
)
eaf = _signed(rb'\A<\?xml [^>]*>\n<ANNOTATION_DOCUMENT xmlns:xsi=[^>]* AUTHOR="Earmark"')
sonic_visualiser = _signed(rb'<sv>\n  <data>\n    <model id="1" name="segments"')
report = _signed(rb"(?s)\A<!doctype html>.*img-src data:\">\n<title>.*\nsvg \.segment ")


def audacity(take: Take, path: Path) -> bool:
    """Audacity writes the very same layout, so each text must be one that Earmark might give."""
    if path.stat().st_size > MAX_LABEL_FILE_BYTES:
        return False
    row = re.compile(rf"\d+\.\d{{6}}\t\d+\.\d{{6}}\t(?:{_labels(take)}|marker)(?:: .*)?")
    return all(map(row.fullmatch, path.read_text(encoding="utf-8").splitlines()))


def reaper(take: Take, path: Path) -> bool:
    region_list = rf"""#,Name,Start,End,Length\nR\d+,"?'?(?:{_labels(take)})[:,"]"""
    return signed(rf'\A(?:<REAPER_PROJECT 0\.1 "6\.0" 0\n|{region_list})'.encode())(path)


def features(_: Take, path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        return archive.namelist()[:3] == ["version.npy", "classes.npy", "time.npy"]


def summary(_: Take, path: Path) -> bool:
    return is_summary(path)


def _labels(take: Take) -> str:
    return "|".join(map(re.escape, take.labels))
