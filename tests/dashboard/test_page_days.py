"""A day at a station, and a day with a folder of takes."""

import re

from numpy.testing import assert_array_equal
from playwright.sync_api import expect

from earmark.stream.capture.deck_spec import DeckSpec, StandbySpec
from earmark.takes.recovery import open_take
from testbed.rig import info, noise, recorded
from testbed.station import RATE, station
from tests.dashboard.pages import press, serious_findings

MARKUP = "<img src=x> Žalostinka"


def expect_takes(page, names):
    expect(page.locator("#take-rows .row strong")).to_have_text(names)


def confirm(page, name):
    page.get_by_role("dialog").get_by_role("button", name=name).click()


def test_tape_follows_tape_and_one_is_reviewed_while_the_next_records(visit, dashboard, tmp_path):
    sound = noise(14)
    with station(tmp_path, standby=StandbySpec(pre_roll=2), notes={"tape": "0412"}) as rig:
        dashboard.show(rig.deck)
        rig.start()
        page = visit(dashboard.url)
        rig.deliver(sound[: 6 * RATE])
        expect(page.locator("#transport")).to_contain_text(re.compile(r"Standby\s+Not recording"))
        expect(page.locator("#alarms")).to_contain_text("Sound, but not recording")
        expect(page.get_by_role("button", name="Marker")).to_be_hidden()
        assert serious_findings(page) == []

        press(page, "n")
        page.get_by_label("Performer").fill(MARKUP)
        page.get_by_label("Name", exact=True).fill("../outside")
        press(page, "Enter")
        expect(page.locator("#next-refusal")).not_to_be_empty()
        page.get_by_label("Name", exact=True).fill("tape-0412")
        confirm(page, "Save and record")
        expect(page.locator("#state")).to_have_text("Recording")
        rig.deliver(sound[6 * RATE : 10 * RATE])
        page.get_by_role("button", name="Stop").click()
        confirm(page, "Stop")
        expect(page.locator("#take-name")).to_have_text("Next: tape-0413")
        expect(page.locator("#take-facts")).to_contain_text("Tape: 0413")
        expect(page.locator("#take-rows .row")).to_contain_text(MARKUP)

        page.locator("#take-rows .row").click()
        expect(page.locator("#state")).to_have_text("Review")
        press(page, "r")
        expect(page.locator(".deck .state")).to_have_text("Recording")
        rig.deliver(sound[10 * RATE :])
        press(page, "t")
        page.keyboard.type("First song\n")
        expect(page.locator("#segment-rows")).to_contain_text("First song")
        press(page, "e")
        with page.expect_download() as download:
            page.get_by_role("link", name="audacity").click()
        assert "First song" in download.value.path().read_text(encoding="utf-8")
        press(page, "Escape")
        page.locator(".deck .press").click()
        confirm(page, "Stop")
        press(page, "i")
        expect_takes(page, ["tape-0413", "tape-0412"])
        rig.end()
    assert_array_equal(recorded(tmp_path / "tape-0412"), sound[4 * RATE : 10 * RATE])
    assert_array_equal(recorded(tmp_path / "tape-0413"), sound[10 * RATE :])
    assert info(tmp_path / "tape-0413")["notes"] == {"tape": "0413", "performer": MARKUP}
    assert not (tmp_path.parent / "outside").exists()


def test_each_deck_has_its_own_transport(visit, dashboard, tmp_path):
    with station(tmp_path, [DeckSpec(range(1)), DeckSpec(range(1, 2))], standby=True) as rig:
        for deck in rig.decks:
            dashboard.show(deck)
        rig.start()
        page = visit(dashboard.url)
        page.locator(".deck .press").nth(1).click()
        expect(page.locator(".deck .state")).to_have_text(["Standby", "Recording"])
        rig.deliver(noise(2))
        page.locator(".deck .press").nth(1).click()
        confirm(page, "Stop")
        expect(page.locator(".deck .state")).to_have_text(["Standby", "Standby"])
        expect_takes(page, ["take-002"])
        rig.end()
    assert_array_equal(recorded(tmp_path / "take-002"), noise(2)[:, 1:])


def test_an_address_from_an_earlier_run_still_leads_somewhere(visit, dashboard, take):
    page = visit(dashboard.url)
    page.goto(f"{dashboard.url}#take=gone")
    expect(page).to_have_url(re.compile("#deck=0$"))
    expect(page.locator("#segment-rows")).to_be_visible()


def test_a_folder_is_searched_sorted_and_worked_through(visit, dashboard, folder):
    page = visit(dashboard.url)
    expect_takes(page, ["box/tape-1", "tape-2", "tape-3", "tape-10"])
    expect(page.locator("#take-rows .damaged")).to_contain_text(re.compile("tape-3.*damaged"))
    assert serious_findings(page) == []
    press(page, "/")
    page.get_by_role("searchbox").fill("zalost RESIA")
    expect_takes(page, ["tape-2"])
    page.get_by_role("searchbox").fill("")
    page.get_by_role("button", name="Take", exact=False).first.click()
    expect_takes(page, ["tape-10", "tape-3", "tape-2", "box/tape-1"])

    page.locator("#take-rows .row").first.click()
    expect(page.locator("#take-name")).to_have_text("tape-10")
    expect(page.locator("#state")).to_have_text("Review")
    press(page, "v", ".")
    expect(page.locator("#take-name")).to_have_text("tape-2")
    page.reload()
    expect(page.locator("#segment-rows")).to_contain_text("Žalostinka")
    press(page, "i")
    expect(page.locator("#take-rows :focus")).to_contain_text("tape-2")
    press(page, "v")
    expect(page.locator("#take-count")).to_have_text("4 takes, 2 reviewed")
    assert [open_take(folder / name).info.reviewed for name in ("tape-2", "tape-10")] == [True] * 2
    page.locator("#take-rows .damaged").click()
    expect(page.locator("#refusal")).to_contain_text("damaged")
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
