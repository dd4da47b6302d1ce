import re
from urllib.parse import urlsplit

import numpy as np
import soundfile
from numpy.testing import assert_array_equal
from playwright.sync_api import expect

from earmark.dashboard.server import Dashboard
from earmark.takes.recovery import open_take
from testbed.rig import Earmark, pipe_arguments, until
from tests.dashboard.pages import (
    colours_along,
    expect_column,
    expect_labels,
    record_sound,
    serious_findings,
)
from tests.dashboard.takes import RATE, Clipping, replay_deck, tone


def pause_at(deck, seconds):
    """Play quickly until about `seconds`. Returns a function that waits for that."""

    def listener(*_):
        if deck.status().elapsed >= seconds:
            deck.pause(True)
            unsubscribe()

    unsubscribe = deck.subscribe(listener)
    deck.set_speed(20)
    deck.pause(False)
    return lambda: until(lambda: deck.status().state == "paused")


def expect_the_first_40_seconds(page):
    expect(page.locator("#state")).to_have_text("Paused")
    expect(page.locator("#clock")).to_have_text("0:40")
    expect(page).to_have_title(re.compile("Paused 0:40"))
    expect(page.locator("#now-label")).to_have_text("Choir")
    expect_column(page, 7, ["90%", "50%", "provisional"])
    expect(page.locator("#flag-rows")).to_contain_text("Click")
    shares = list(np.arange(0.5, 60, 1) / 60)
    drawn = [True] * 40 + [False] * 20
    for lane in ("Spectrum", "Chroma", "Onsets", "Class"):
        until(lambda lane=lane: [*map(bool, colours_along(page, lane, shares))] == drawn)


def test_a_page_shows_the_same_live_and_reloaded_and_then_reviews(visit, dashboard, deck):
    page = visit(dashboard.url)
    pause_at(deck, 40)
    deck.start()
    expect_the_first_40_seconds(page)
    expect(page.locator("#true-peak")).to_have_text("\N{MINUS SIGN}6.0")
    page.reload()
    expect_the_first_40_seconds(page)
    expect(page.locator("#true-peak")).to_have_text("\N{MINUS SIGN}6.0")
    page.keyboard.press("k")
    expect(page.locator("#edit-number")).to_have_text("No. 2")
    page.get_by_role("button", name="Back to live").click()
    expect(page.locator("#edit-number")).to_have_text("No. 3")
    page.get_by_label("Speed").select_option("max")
    page.get_by_role("button", name="Play").click()
    expect(page.locator("#state")).to_have_text("Review")
    expect_labels(page, ["Speech", "Solo", "Choir", "Instrumental"])


def test_a_page_says_when_it_is_cut_off_and_misses_nothing(visit, tmp_path):
    deck = replay_deck(tmp_path)
    with Dashboard(port=0) as dashboard:
        dashboard.show(deck)
        page = visit(dashboard.url)
        paused = pause_at(deck, 10)
        deck.start()
        paused()
        with deck.take.lock:  # The server hangs, with its socket still open.
            expect(page.locator("#offline")).to_contain_text("Disconnected")
            expect(page.locator("#state")).to_have_text("No contact")
            expect(page).to_have_title(re.compile("Disconnected"))
        expect(page.locator("#offline")).to_be_hidden()
    expect(page.locator("#offline")).to_contain_text("Earmark has closed")
    pause_at(deck, 40)()
    with Dashboard(port=urlsplit(dashboard.url).port) as dashboard:
        dashboard.show(deck)
        expect_the_first_40_seconds(page)
    deck.stop()


def test_old_news_does_not_pass_for_new(visit, dashboard, deck):
    page = visit(dashboard.url)
    # The page's clock leaps on, so that every status seems to have been seconds on its way.
    page.evaluate("""() => {
        const now = performance.now.bind(performance);
        performance.now = () => now() + 5000;
    }""")
    expect(page.locator("#offline")).to_be_visible()
    page.wait_for_timeout(500)
    expect(page.locator("#state")).to_have_text("No contact")


def test_an_alarm_on_any_deck_calls_until_it_is_acknowledged(visit, dashboard, deck, tmp_path):
    troubled = replay_deck(tmp_path, name="side-b", settings=Clipping, channels=3)
    dashboard.show(troubled)
    page = visit(dashboard.url, color_scheme="light")
    expect(page.locator(".deck strong")).to_have_text(["side-a.wav", "side-b.wav"])
    record_sound(page)
    page.get_by_role("button", name="Alarm sound").click()
    troubled.run()
    expect(page).to_have_title(re.compile("side-b.wav: Clipping"))
    expect(page.locator(".deck strong")).to_have_text(["side-b.wav", "side-a.wav"])
    until(lambda: page.evaluate("sounds").count("tone") >= 2)
    assert serious_findings(page) == []
    page.get_by_role("button", name="Show").click()
    expect(page.locator("#take-name")).to_have_text("side-b")
    expect(page.locator("#clock")).to_have_text("0:01")
    for card, name in ((1, "side-a"), (0, "side-b")):
        page.locator(".deck").nth(card).click()
        expect(page.locator("#take-name")).to_have_text(name)
    page.reload()
    expect(page.locator("#take-name")).to_have_text("side-b")
    expect(page.locator(".alarm")).to_contain_text("now over")
    expect(page.locator(".alarm strong")).to_have_text("side-b.wav: Clipping, ch 1 and 2")
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.locator(".alarm").bounding_box()["height"] < 740 / 4
    page.keyboard.press("a")
    expect(page.locator(".alarm")).to_have_count(0)
    assert "Clipping" not in page.title()


def test_a_replay_is_heard_at_normal_speed(visit, dashboard, deck):
    deck.set_speed(0.5)
    deck.start()
    page = visit(dashboard.url)
    record_sound(page)
    page.get_by_role("button", name="Listen").click()
    until(lambda: page.evaluate("sounds"))
    assert deck.status().speed == 1
    page.keyboard.press("Space")
    expect(page.locator("#state")).to_have_text("Paused")


def test_a_recordist_marks_titles_and_changes_take(visit, tmp_path):
    """The real command, with the real analysis."""
    samples = tone(16)
    with Earmark(*pipe_arguments(tmp_path / "hall", RATE, channels=1)) as earmark:
        page = visit(earmark.url)
        earmark.send(samples[: 10 * RATE])
        expect(page.locator("#state")).to_have_text("Recording")
        expect(page.locator("#clock")).to_have_text("0:10")
        expect(page).to_have_title(re.compile("Input stalled"))
        expect(page.locator("#now-label")).to_have_text(re.compile(r"\w"))
        page.keyboard.press("m")
        page.keyboard.type("door slams\n")
        expect(page.locator("#flag-rows")).to_contain_text("door slams")
        page.keyboard.press("t")
        page.keyboard.type("First song\n")
        page.keyboard.press("n")
        page.keyboard.type("Village choir\n")
        expect(page.locator("#take-facts")).to_contain_text("Village choir")

        page.get_by_role("button", name="Stop").click()
        page.keyboard.press("Enter")  # The safe answer has the focus.
        page.get_by_role("button", name="Next take").click()
        page.get_by_role("dialog").get_by_role("button", name="Next take").click()
        expect(page.locator("#take-name")).to_have_text("hall-2")
        earmark.send(samples[10 * RATE :])
        expect(page.locator("#clock")).to_have_text("0:06")
        page.get_by_role("button", name="Stop").click()
        page.get_by_role("dialog").get_by_role("button", name="Stop").click()
        assert earmark.wait() == 0

    first, second = open_take(tmp_path / "hall"), open_take(tmp_path / "hall-2")
    recorded = [soundfile.read(take.audio_path, dtype="int16")[0] for take in (first, second)]
    assert_array_equal(np.concatenate(recorded), samples)
    assert [(f.start, f.detail) for f in first.flags() if f.kind == "marker"] == [
        (10, "door slams")
    ]
    assert "First song" in [piece.title for piece in first.segments()]
    assert first.info.notes == {"performer": "Village choir"}
