"""The main flows again, in Firefox."""

import pytest
from numpy.testing import assert_array_equal

from earmark.takes.recovery import open_take
from testbed.rig import noise, recorded, until
from testbed.station import station
from tests.dashboard.firefox import launched

WAVEFORM = '[aria-label="Waveform lane"]'
COLOURS_IN = """(selector) => {
    const canvas = document.querySelector(selector);
    const { data } = canvas.getContext("2d").getImageData(60, 0, 200, canvas.height);
    return new Set(new Uint32Array(data.buffer)).size;
}"""
NOTE_SOUNDS = """() => {
    const { prototype } = AudioBufferSourceNode;
    const { start } = prototype;
    prototype.start = function (when) {
        window.sound = [this.loop, this.buffer.duration];
        start.call(this, when);
    };
}"""


@pytest.fixture(scope="module")
def running_firefox(tmp_path_factory):
    with launched(tmp_path_factory.mktemp("firefox")) as firefox:
        yield firefox


@pytest.fixture
def firefox(running_firefox, dashboard):
    """The page is left before its server closes, or it would report that as an error."""
    firefox = running_firefox
    yield firefox
    firefox.goto("about:blank")
    assert not firefox.errors


def test_a_take_from_a_folder_is_heard_and_corrected(firefox, dashboard, folder):
    firefox.goto(dashboard.url)
    firefox.expect("#take-rows strong", "box/tape-1", "tape-2", "tape-3", "tape-10")
    firefox.click("#take-rows .row")
    firefox.expect("#edit-number", "No. 1")
    until(lambda: firefox.evaluate(COLOURS_IN, WAVEFORM) > 2)
    firefox.evaluate(NOTE_SOUNDS)
    firefox.drag(WAVEFORM, 0.15, 0.17)
    firefox.type("o")
    loops, seconds = until(lambda: firefox.evaluate("() => window.sound"))
    assert (loops, seconds) == (True, pytest.approx(1.3, abs=0.3))
    firefox.type("o")
    firefox.click("#segment-rows .row:nth-child(2)", shift=True)
    firefox.type("g")
    firefox.expect("#segment-count", "3")
    firefox.type("0yodel\n")
    firefox.expect("#now-label", "Yodel")
    firefox.type("v.")
    firefox.expect("#take-name", "tape-2")
    take = open_take(folder / "box" / "tape-1")
    assert (take.segments()[0].end, take.segments()[0].label) == (30, "yodel")
    assert take.info.reviewed


def test_a_take_is_named_recorded_and_listed(firefox, dashboard, tmp_path):
    with station(tmp_path, standby=True) as rig:
        dashboard.show(rig.deck)
        rig.start()
        firefox.goto(dashboard.url)
        firefox.expect("#clock", "Not recording")
        firefox.type("nhall\n")
        firefox.expect("#take-name", "Next: hall")
        firefox.type("r")
        firefox.expect("#state", "Recording")
        rig.deliver(noise(3))
        firefox.expect("#clock", "0:03")
        firefox.click('[data-do="stop"]')
        firefox.click("#confirm-choices .grave")
        firefox.expect("#take-rows strong", "hall")
        firefox.expect("#state", "Standby")
        rig.end()
    assert_array_equal(recorded(tmp_path / "hall"), noise(3))
