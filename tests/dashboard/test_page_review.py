import re

import pytest
from playwright.sync_api import expect

from earmark.takes.colours import class_colours
from earmark.takes.edits import Marker, Note, Title
from earmark.takes.recovery import open_take
from testbed.rig import until
from tests.dashboard.pages import (
    colours_along,
    expect_column,
    expect_labels,
    expect_starts,
    point_on,
    record_sound,
    serious_findings,
)
from tests.dashboard.takes import CLASSES, SEGMENTS

PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}
MARKUP = '<img src=x onerror="document.title=1"> & "so on"'


@pytest.fixture
def page(visit, dashboard, take):
    page = visit(dashboard.url)
    expect_starts(page, ["0:00", "0:15", "0:30", "0:45"])
    return page


def test_the_whole_take_is_drawn_in_the_reports_colours(page):
    shares = [0.1, 0.4, 0.6, 0.9]
    colours = [class_colours(CLASSES)[each.label] for each in SEGMENTS]
    until(lambda: colours_along(page, "Segments", shares)[1:] == colours[1:])
    for lane in ("Spectrum", "Chroma", "Onsets", "Class"):
        until(lambda lane=lane: all(colours_along(page, lane, shares)))
    speech, usual, _, unusual = colours_along(page, "Outlier", shares)
    assert speech is None
    assert None is not usual != unusual is not None


def test_pointing_at_a_lane_reads_it(page):
    until(lambda: all(colours_along(page, "Spectrum", [0.5])))
    for lane, reading in [
        ("Segments", "Instrumental · 0:45 to 1:00"),
        ("Flags", "Outlier: unusual rhythm"),
        ("Spectrum", "1[678].0 Hz · \N{MINUS SIGN}30 dB"),
        ("Chroma", "D♯( .20 cents)? · 0%"),
        ("Onsets", "0.50"),
        ("Class", "Instrumental 75%.*"),
        ("Outlier", "1.60 · Unusual rhythm"),
    ]:
        page.mouse.move(*point_on(page, lane, 52.5 / 60))
        expect(page.locator("#readout")).to_have_text(re.compile(rf"^0:52\.\d · {reading}$"))


def test_a_click_plays_from_there_without_gaps(page):
    record_sound(page)
    page.mouse.click(*point_on(page, "Spectrum", 57 / 60))
    expect(page.locator("#clock")).to_have_text("1:00")
    expect(page.get_by_role("button", name="Play")).to_be_visible()
    (first, first_seconds), (second, second_seconds) = page.evaluate("sounds")
    assert first_seconds + second_seconds == pytest.approx(3, abs=0.1)
    assert second == pytest.approx(first + first_seconds, abs=1e-6)


def test_keys_step_through_flags_and_doubts(page):
    for key, told in [
        ("f", "0:20 Click"),
        ("f", "0:50 Outlier: unusual rhythm"),
        ("Shift+F", "0:20 Click"),
        ("c", "0:15 Solo, 50% sure"),
        ("c", "0:30 Choir, 70% sure"),
    ]:
        page.keyboard.press(key)
        expect(page.locator("#toast")).to_have_text(told)
    page.keyboard.press("Space")
    expect(page.locator("#now-note")).to_contain_text("96 bpm")
    expect(page.locator("#duplicate")).to_have_text("Likely a duplicate of tape-12.wav at 1:05")
    expect(page.locator("#tags")).to_have_text("lament 80%")
    expect(page.locator("#nearest")).to_contain_text("0.04")


def test_a_long_list_keeps_few_rows_and_reaches_them_all(page, take):
    page.locator("#flags").scroll_into_view_if_needed()
    take.edit_all(Marker(number / 10, f"no. {number}") for number in range(1, 151))
    expect(page.locator("#flag-count")).to_contain_text("150 markers")
    rows = page.locator("#flag-rows .row")
    expect(rows).to_have_count(100)
    rows.filter(has_text="no. 99").focus()
    expect(rows.last).to_contain_text("unusual rhythm")
    page.keyboard.press("ArrowDown")
    expect(page.locator(":focus")).to_contain_text("no. 100")
    page.keyboard.press("f")
    expect(page.locator("#flag-rows [aria-current]")).to_have_text(re.compile(r"no\. 1$"))
    expect(rows.first).to_be_in_viewport()


def test_a_click_on_the_map_goes_to_that_moment(page):
    until(lambda: all(colours_along(page, "Outlier", [0.9])))
    page.locator("#map").scroll_into_view_if_needed()
    box = page.locator("#map").bounding_box()
    # The script's x is its time, from 15 s to 60 s, and its y is the time within the segment.
    pixels_a_second = (box["width"] - 32) / 44.5
    x = box["width"] / 2 + (48.5 - 37.25) * pixels_a_second
    y = box["height"] / 2 - (3.5 - 7.25) * pixels_a_second
    page.mouse.move(box["x"] + x, box["y"] + y)
    expect(page.locator("#map")).to_have_attribute("title", re.compile("^0:48 Instrumental"))
    page.mouse.click(box["x"] + x, box["y"] + y)
    expect(page.locator("#verdict")).to_have_text("Unusual rhythm")


def test_the_map_names_a_reference_dot_and_zooms_about_the_pointer(visit, dashboard, take):
    page = visit(dashboard.url)
    reference = {"name": "songs", "points": [[900, -900]], "labels": ["reel"], "is_layout": True}
    reference |= {"captions": [MARKUP], "regions": [{"name": "reel", "x": 900, "y": -900}]}
    page.route("**/reference*", lambda route: route.fulfill(json=reference))
    page.reload()
    expect(page.locator("#reference-name")).to_have_text("Reference: songs")
    until(lambda: all(colours_along(page, "Outlier", [0.9])))
    page.locator("#map").scroll_into_view_if_needed()
    box, caption = page.locator("#map").bounding_box(), page.locator("#map-caption")
    # The take lies near the origin, so the dot is the far corner of a square.
    reach = min(box["width"], box["height"]) / 2 - 16
    x, y = box["x"] + box["width"] / 2 + reach, box["y"] + box["height"] / 2 + reach
    page.mouse.move(x, y)
    expect(caption).to_have_text(f"Reference: {MARKUP}, reel")
    expect(page.locator("#map-out")).to_be_disabled()
    page.keyboard.down("Control")
    page.mouse.wheel(0, -600)
    page.keyboard.up("Control")
    expect(page.locator("#map-out")).to_be_enabled()
    page.mouse.down()
    page.mouse.move(x - 50, y - 40, steps=2)
    page.mouse.up()
    page.mouse.move(x, y)
    expect(caption).to_be_empty()
    page.mouse.move(x - 50, y - 40)
    expect(caption).to_contain_text("reel")


def test_edits_by_keyboard_reach_every_page_and_the_disk(page, visit, dashboard, take):
    other = visit(dashboard.url)
    for key in ("]", "ArrowLeft", "ArrowLeft", "ArrowLeft", "ArrowLeft", "ArrowLeft", "s"):
        page.keyboard.press(key)
    expect_starts(page, ["0:00", "0:15", "0:27", "0:30", "0:45"])
    page.keyboard.press("5")
    expect_labels(page, ["Speech", "Solo", "Bells", "Choir", "Instrumental"])
    page.keyboard.press("t")
    page.keyboard.type("Evening song\n")
    expect_column(page, 5, ["", "", "Evening song", "", ""])
    page.keyboard.press("g")
    expect_starts(page, ["0:00", "0:15", "0:27", "0:45"])
    page.keyboard.press("ArrowRight")
    page.keyboard.press("ArrowRight")
    page.keyboard.press("b")
    expect_starts(other, ["0:00", "0:15", "0:28", "0:45"])
    page.keyboard.press("Control+z")
    expect_starts(other, ["0:00", "0:15", "0:27", "0:45"])
    reopened = open_take(take.folder)
    piece = reopened.segments()[2]
    assert (piece.start, piece.label, piece.title) == (27, "choir", "Evening song")
    assert reopened.original_segments() == list(SEGMENTS)


def test_a_boundary_is_dragged_or_typed_and_the_result_downloaded(page, take):
    page.mouse.move(*point_on(page, "Segments", 15 / 60))
    page.mouse.down()
    page.mouse.move(*point_on(page, "Segments", 10.5 / 60), steps=3)
    page.mouse.up()
    expect_starts(page, ["0:00", "0:10", "0:30", "0:45"])
    page.keyboard.press("]")
    expect(page.locator("#edit-start")).to_have_value("0:30.00")
    page.locator("#edit-start").fill("0:59")
    page.keyboard.press("Enter")
    expect(page.locator("#toast")).to_contain_text("must lie between")
    expect(page.locator("#edit-start")).to_have_value("0:30.00")
    page.locator("#edit-start").fill("32,5")
    page.keyboard.press("Enter")
    expect_starts(page, ["0:00", "0:10", "0:32", "0:45"])
    page.keyboard.press("e")
    with page.expect_download() as download:
        page.get_by_role("link", name="audacity").click()
    assert download.value.suggested_filename == "side-a.txt"
    assert "32.5" in download.value.path().read_text(encoding="utf-8")


def test_users_text_stays_text(page, take):
    for edit in (Title(1.0, MARKUP), Marker(2.0, MARKUP), Note("place", MARKUP)):
        take.edit(edit)
    for place in ("#segment-rows", "#flag-rows", "#take-facts", "#now-note"):
        expect(page.locator(place)).to_contain_text(MARKUP)
    assert page.locator("img").count() == 1


@pytest.mark.parametrize(("scheme", "device"), [("dark", {}), ("light", PHONE)])
def test_it_is_accessible_and_fits(visit, dashboard, take, scheme, device):
    page = visit(dashboard.url, color_scheme=scheme, **device)
    page.keyboard.press("]")
    expect(page.locator("#duplicate")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]
    assert serious_findings(page) == []
    for key in "?emn":
        page.keyboard.press(key)
        assert serious_findings(page, "dialog[open]") == []
        page.keyboard.press("Escape")
