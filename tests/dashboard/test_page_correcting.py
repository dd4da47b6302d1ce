import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from earmark.dashboard.review import Review
from earmark.dashboard.server import Dashboard
from earmark.takes.edits import Marker, Note
from earmark.takes.recovery import open_take, read_take
from testbed.rig import until
from tests.dashboard.pages import (
    expect_column,
    expect_labels,
    expect_starts,
    point_on,
    press,
    record_sound,
)
from tests.dashboard.takes import RATE, finished_take, tone

CLICK_SAMPLE = 20 * RATE
RELEASED_TAKE = Path(__file__).parents[1] / "takes" / "samples" / "version-1"


@pytest.fixture
def take(dashboard, tmp_path):
    """Stereo, with a click in the second channel, and with edits from when it was recorded."""
    samples = np.column_stack([tone(), np.zeros_like(tone())])
    samples[CLICK_SAMPLE, 1] = -(2**13)
    recorded = finished_take(tmp_path, samples=samples)
    recorded.edit_all([Marker(58.0, "cough"), Note("consent", "songs only")])
    take = open_take(recorded.folder)
    dashboard.show(Review(take))
    return take


@pytest.fixture
def page(visit, dashboard, take):
    page = visit(dashboard.url, viewport={"width": 1366, "height": 768})
    expect_starts(page, ["0:00", "0:15", "0:30", "0:45"])
    return page


def row(page, number):
    return page.locator("#segment-rows .row").nth(number - 1)


def reading(page, lane):
    """What the page says of the middle of a lane."""
    for share in (0.2, 0.5):
        page.mouse.move(*point_on(page, lane, share))
    return page.locator("#readout").inner_text()


def test_a_click_is_found_to_the_sample_and_judged(page, take):
    press(page, "f", "z", *"++++")
    click = f"sample {CLICK_SAMPLE} · \N{MINUS SIGN}0.25000"
    until(lambda: reading(page, "Channel 2").endswith(click))
    press(page, "d")
    expect(page.locator("#flag-count")).to_have_text("1 outlier, 1 marker, 1 false flag")
    press(page, "f", "y")
    expect(page.locator("#flag-rows .row > :last-child")).to_have_text(["False", "✓ Checked", ""])
    assert [take.verdict(flag) for flag in take.flags()] == ["false", "checked", ""]


def test_a_selection_loops_in_one_channel_and_a_boundary_is_played_across(page):
    record_sound(page)
    page.mouse.move(*point_on(page, "Channel 1", 17 / 60))
    page.mouse.down()
    page.mouse.move(*point_on(page, "Channel 1", 20 / 60), steps=2)
    page.mouse.up()
    with page.expect_request(re.compile(r"audio\?.*channel=2")):
        press(page, "h", "h", "o")
    until(lambda: len(page.evaluate("sounds")) >= 4)
    starts, lengths = np.transpose(page.evaluate("sounds")[:4])
    assert lengths == pytest.approx([2, 1, 2, 1], abs=0.2)
    assert np.diff(starts) == pytest.approx(lengths[:3], abs=1e-6)
    with page.expect_request(re.compile(r"audio\?.*start=15&end=17")):
        press(page, "o", "x")
    expect(page.locator('[data-do="play"]')).to_have_text("Play")
    expect(page.locator("#clock")).to_have_text("0:15")
    press(page, "s")
    expect_starts(
        page, ["0:00", "0:15", re.compile("0:1[67]"), re.compile("0:(19|20)"), "0:30", "0:45"]
    )


def test_several_segments_are_changed_and_undone_as_one(page, take):
    assert page.locator("#segment-rows").bounding_box()["height"] > 18 * 24
    row(page, 3).click(modifiers=["ControlOrMeta"])
    expect(page.locator("#edit-number")).to_have_text("2 selected")
    press(page, "g")
    expect(page.locator("#toast")).to_contain_text("Only segments that follow one another")
    press(page, "5", "p")
    expect_labels(page, ["Bells", "Solo", "Bells", "Instrumental"])
    expect(page.locator(".row.restricted")).to_have_count(2)
    assert [each.restricted for each in take.segments()] == [True, False, True, False]
    press(page, "e")
    expect(page.locator("#exports")).to_contain_text("Left 2 restricted segments out")
    with page.expect_download() as download:
        page.get_by_role("link", name="with pieces").click()
    with zipfile.ZipFile(download.value.path()) as bag:
        assert sum("pieces/" in name and name.endswith(".wav") for name in bag.namelist()) == 2
    page.get_by_role("button", name="Close").click()
    row(page, 2).click(modifiers=["Shift"])
    press(page, "Shift+J", "g")
    expect_starts(page, ["0:00", "0:45"])
    press(page, "u")
    expect(page.locator("#toast")).to_have_text("Undid the merge at 0:15 and 1 more change.")
    expect_starts(page, ["0:00", "0:15", "0:30", "0:45"])


def test_a_label_may_be_ones_own_and_a_near_miss_is_queried(page, take):
    for typed, answer, label in [
        ("<b>yodel", None, "<b>yodel"),
        ("chior", 'Use "choir"', "Choir"),
        ("solos", 'Keep "solos"', "Solos"),
    ]:
        press(page, "0")
        page.keyboard.type(f"{typed}\n")
        if answer:
            page.get_by_role("button", name=answer).click()
        expect_labels(page, [label, "Solo", "Choir", "Instrumental"])
    assert "chior" not in take.labels
    expect(page.locator("#legend li").last).to_contain_text("Solos")


def test_a_released_take_that_is_read_only_is_drawn_to_the_sample(visit, tmp_path):
    folder = shutil.copytree(RELEASED_TAKE, tmp_path / "released")
    before = {path: path.stat().st_mtime_ns for path in folder.rglob("*")}
    with Dashboard(port=0) as dashboard:
        dashboard.show(Review(read_take(folder)))
        page = visit(dashboard.url)
        expect(page.locator("#warnings")).to_contain_text("read-only")
        expect(page.locator("#edit-title")).to_be_disabled()
        press(page, "]", *"+" * 12)
        until(lambda: "sample" in reading(page, "Waveform"))
        assert {path: path.stat().st_mtime_ns for path in folder.rglob("*")} == before


def test_an_interrupted_take_says_so(page, take):
    take.update(ended_properly=False)
    expect(page.locator("#warnings")).to_contain_text("It is incomplete")
    press(page, "e")
    expect(page.locator("#export-cautions")).to_contain_text("earmark reanalyse")


def test_undo_asks_before_it_reaches_an_earlier_sitting(page, take):
    press(page, "2", "u", "u")
    expect(page.get_by_role("dialog")).to_contain_text('Undo the note consent: "songs only"?')
    press(page, "Enter")  # The safe answer has the focus.
    expect(page.get_by_role("dialog")).to_be_hidden()
    assert take.info.notes == {"consent": "songs only"}
    press(page, "u")
    page.get_by_role("button", name="Undo it").click()
    expect(page.locator("#toast")).to_have_text('Undid the note consent: "songs only".')
    expect(page.locator("#flag-rows")).to_contain_text("cough")


def test_typing_in_the_table_shows_in_the_page_and_both_are_kept(page, take):
    table = take.folder / "segments.csv"
    text = table.read_text(encoding="utf-8")
    table.write_text(text.replace("15.0,30.0,", "soon,30.0,"), encoding="utf-8")
    expect(page.locator("#warnings")).to_contain_text("segments.csv line 3")
    table.write_text(text.replace("solo,0.5,", "solo,0.5,Typed"), encoding="utf-8")
    expect_column(page, 5, ["", "Typed", "", ""])
    expect(page.locator("#warnings")).to_be_hidden()
    press(page, "t")
    page.keyboard.type("Keyed\n")
    expect_column(page, 5, ["Keyed", "Typed", "", ""])
    assert [each.title for each in open_take(take.folder).segments()] == ["Keyed", "Typed", "", ""]
