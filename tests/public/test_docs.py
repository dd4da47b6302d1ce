import re
from importlib.resources import files
from pathlib import Path
from urllib.parse import unquote

import pytest
import soundfile

import earmark
from earmark.takes.edits import Restrict
from tests.public.commands import parse
from tests.takes.making import finished, rows, source_file

ROOT = Path(__file__).parents[2]
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)

each_page = pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)


def code(page, *languages):
    blocks = FENCE.findall(page.read_text(encoding="utf-8"))
    return [block for language, block in blocks if language in languages]


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each).strip().lower().replace(" ", "-") for each in headings}


def broken_links(page):
    def resolves(link):
        name, _, anchor = unquote(link).partition("#")
        target = page.parent / name if name else page
        return target.exists() and (not anchor or anchor in anchors(target))

    links = re.findall(r"\]\(([^)\s]+)", re.sub(r"`[^`]*`", "", prose(page)))
    return [link for link in links if not (re.match(r"\w+:", link) or resolves(link))]


@each_page
def test_links_resolve(page):
    assert broken_links(page) == []


def test_a_broken_link_would_be_noticed(tmp_path):
    page = tmp_path / "a.md"
    page.write_text("# The `take`, kept\n[1](a.md#the-take-kept) [2](#take) ![3](b.png) `[4](c)`")
    assert broken_links(page) == ["#take", "b.png"]


@each_page
def test_commands_exist_and_take_these_flags(page):
    script = "".join(code(page, "sh", "bash", "console")).replace("\\\n", " ")
    for line in re.findall(r"(?:^|[|$/]) *(earmark .*)", script, re.MULTILINE):
        assert parse(line)


def test_the_python_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with soundfile.SoundFile(files("earmark") / "demo.opus") as demo:
        soundfile.write("side-a.wav", demo.read(40 * demo.samplerate), demo.samplerate)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    for number, place in enumerate(["Bled", "Bovec", "Bled"], 1):
        source = source_file(tmp_path / f"{number}.wav")
        take = finished(tmp_path / "takes" / f"tape-{number}", source, notes={"place": place})
    take.edit(Restrict(1))
    names = {}
    for example in code(ROOT / "docs" / "python.md", "python"):
        exec(example, names)

    assert (names["segments"][0].start, names["segments"][-1].end) == (0, 40)
    assert names["committed"] == names["segments"]
    assert [row["time"] for row in names["rows"]] == [step / 2 for step in range(80)]
    assert "lost.wav" in capsys.readouterr().out
    assert names["samples"].shape == (30001, 2) and names["mfcc"].shape == (751, 20)
    assert names["mel"].shape == (8000, 40) and (names["mel"] == names["picture"]["mel"]).all()
    assert list(names["minutes"].loc["Bled"] * 60) == pytest.approx([5.9998, 7.5002, 3.25])
    assert len(rows(Path("study.csv"))) == 8 and names["study"]["brightness"].notna().all()
    assert Path("study.png").read_bytes().startswith(b"\x89PNG")


def test_every_public_name_is_documented():
    manual = prose(ROOT / "docs" / "python.md")
    assert [name for name in earmark.__all__ if not re.search(rf"`{name}\b", manual)] == []
