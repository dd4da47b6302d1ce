"""Runs decks to their end, showing them in the terminal and the dashboard."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from earmark.cli.deck_display import Display
from earmark.cli.interrupts import Interrupts
from earmark.cli.keys import Keys
from earmark.cli.terminal import say, warn
from earmark.cli.transport_keys import TransportKeys
from earmark.dashboard.server import Dashboard
from earmark.stream.deck import Deck

REFRESH_SECONDS = 0.2


def serve(decks: list[Deck], dashboard: Dashboard, browser: bool) -> None:
    for deck in decks:
        dashboard.show(deck)
    say(f"Dashboard: {dashboard.url}")
    if browser:
        dashboard.open_browser()


def run_decks(decks: list[Deck], stop: Interrupts) -> None:
    """Return when every deck has ended, by itself or because the user asked."""
    transport = TransportKeys(decks)
    with Keys(wanted=decks[0].status().transport) as keys, Display(decks) as display:
        stop.before_leaving = keys.restore
        for deck in decks:
            deck.start()
        stopping = False
        while running := [deck for deck in decks if not deck.ended]:
            if stop.requested and not stopping:
                stopping = True
                for deck in running:
                    deck.close()
            for key in keys.pressed():
                transport.press(key)
            display.legend = transport.legend if keys.available else ""
            display.refresh()
            running[0].wait(REFRESH_SECONDS)


def stay_for_review(dashboard: Dashboard, stop: Interrupts) -> None:
    if not stop.requested:
        say(f"Open for review at {dashboard.url} until you press Ctrl-C.")
    while not stop.requested:
        time.sleep(REFRESH_SECONDS)


@contextmanager
def kept_awake() -> Iterator[None]:
    from wakepy import keep

    # On battery, Windows' Modern Standby overrules any request that lets the display turn off.
    stay = keep.presenting if sys.platform == "win32" else keep.running
    with stay(on_fail="pass") as mode:
        if not mode.active:
            warn("cannot keep this computer awake. Turn off its sleep timer while it records.")
        yield
