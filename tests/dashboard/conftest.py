import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from earmark.dashboard.review import Review
from earmark.dashboard.server import Dashboard
from earmark.takes.edits import Note, Title
from earmark.takes.recovery import open_take
from testbed.support import program
from tests.dashboard.clients import PATIENCE_SECONDS
from tests.dashboard.takes import finished_take, replay_deck

expect.set_options(timeout=1000 * PATIENCE_SECONDS)


@pytest.fixture
def dashboard():
    with Dashboard(port=0) as dashboard:
        yield dashboard


@pytest.fixture
def take(dashboard, tmp_path):
    """The scripted take, open for review."""
    take = open_take(finished_take(tmp_path).folder)
    dashboard.show(Review(take))
    return take


@pytest.fixture
def folder(dashboard, tmp_path):
    """A folder of scripted takes, listed in the dashboard. One has notes, and one is damaged."""
    folder = tmp_path / "takes"
    original = finished_take(tmp_path).folder
    for name in ("box/tape-1", "tape-2", "tape-3", "tape-10"):
        shutil.copytree(original, folder / name)
    open_take(folder / "tape-2").edit_all([Note("place", "Resia"), Title(20.0, "Žalostinka")])
    for name in ("take.json", "journal.jsonl"):
        path = folder / "tape-3" / name
        path.write_bytes(path.read_bytes()[:100])
    dashboard.show_folder(folder)
    return folder


@pytest.fixture
def deck(dashboard, tmp_path):
    """The scripted take as a replay, for the test to start."""
    deck = replay_deck(tmp_path)
    dashboard.show(deck)
    yield deck
    deck.stop()


@pytest.fixture(scope="package")
def browser():
    chromium = program("chromium", "chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@pytest.fixture
def visit(browser):
    """Opens pages. The test fails if one throws, breaks its policy or asks another server."""
    contexts, problems = [], []

    def visit(url, **options):
        contexts.append(browser.new_context(**options))
        page = contexts[-1].new_page()
        page.set_default_timeout(1000 * PATIENCE_SECONDS)
        origin = url.partition("?")[0]
        page.on("pageerror", lambda error: problems.append(error.stack))
        page.on("console", lambda line: "Policy" in line.text and problems.append(line.text))
        page.on("request", lambda sent: sent.url.startswith(origin) or problems.append(sent.url))
        page.goto(url)
        expect(page.locator("#take-name")).not_to_be_empty()
        expect(page).not_to_have_title(re.compile("Connecting"))
        return page

    yield visit
    for context in contexts:
        context.close()
    assert not problems
