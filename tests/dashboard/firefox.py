"""Drives Debian's Firefox over WebDriver BiDi. Playwright drives only a build of its own."""

import itertools
import json
import re
import subprocess
from contextlib import contextmanager

from websockets.sync.client import connect

from testbed.rig import until
from testbed.support import program
from tests.dashboard.clients import PATIENCE_SECONDS

# WebDriver's code points for keys that are no character.
KEYS = {"\n": "\ue007", "Shift": "\ue008"}
_CENTRE = """(selector, share) => {
    const box = document.querySelector(selector)?.getBoundingClientRect();
    return box?.width ? [box.x + share * box.width, box.y + box.height / 2] : null;
}"""


class Firefox:
    """One tab. `errors` collects what its pages throw."""

    def __init__(self, socket):
        self.errors = []
        self._socket, self._ids = socket, itertools.count()
        self._call("session.new", capabilities={})
        self._call("session.subscribe", events=["log.entryAdded"])
        self._tab = self._call("browsingContext.getTree")["contexts"][0]["context"]
        self._in_tab("browsingContext.setViewport", viewport={"width": 1366, "height": 768})

    def goto(self, url):
        self._in_tab("browsingContext.navigate", url=url, wait="complete")

    def evaluate(self, function, *arguments):
        expression = (
            f"(async () => JSON.stringify(await ({function})(...{json.dumps(arguments)})))()"
        )
        target = {"context": self._tab}
        reply = self._call(
            "script.evaluate", expression=expression, target=target, awaitPromise=True
        )
        assert reply["type"] == "success", reply
        return json.loads(reply["result"].get("value", "null"))

    def texts(self, selector):
        script = (
            "(selector) => [...document.querySelectorAll(selector)].map((each) => each.textContent)"
        )
        return self.evaluate(script, selector)

    def expect(self, selector, *texts):
        until(lambda: self.errors or self.texts(selector) == list(texts))
        assert not self.errors

    def type(self, text):
        presses = [_key(way, key) for key in text for way in ("keyDown", "keyUp")]
        self._act({"type": "key", "id": "keyboard", "actions": presses})

    def click(self, selector, shift=False):
        self.drag(selector, 0.5, 0.5, shift)

    def drag(self, selector, start, end, shift=False):
        """From one share of an element's width to another."""
        points = [
            until(lambda share=share: self.evaluate(_CENTRE, selector, share))
            for share in (start, end)
        ]
        first, last = ({"type": "pointerMove", "x": round(x), "y": round(y)} for x, y in points)
        steps = [
            first,
            {"type": "pointerDown", "button": 0},
            last,
            {"type": "pointerUp", "button": 0},
        ]
        if shift:
            self._act({"type": "key", "id": "keyboard", "actions": [_key("keyDown", "Shift")]})
        self._act({"type": "pointer", "id": "mouse", "actions": steps})
        self._in_tab("input.releaseActions")

    def _act(self, source):
        self._in_tab("input.performActions", actions=[source])

    def _in_tab(self, method, **parameters):
        return self._call(method, context=self._tab, **parameters)

    def _call(self, method, **parameters):
        identity = next(self._ids)
        self._socket.send(json.dumps({"id": identity, "method": method, "params": parameters}))
        while (reply := json.loads(self._socket.recv(PATIENCE_SECONDS))).get("id") != identity:
            if reply["params"]["type"] == "javascript" and reply["params"]["level"] == "error":
                self.errors.append(reply["params"]["text"])
        assert reply["type"] == "success", reply
        return reply["result"]


def _key(way, key):
    return {"type": way, "value": KEYS.get(key, key)}


@contextmanager
def launched(profile):
    command = [program("firefox-esr", "firefox-esr"), "--headless", "--no-remote"]
    command += ["--profile", profile, "--remote-debugging-port", "0", "about:blank"]
    log = profile / "log.txt"
    with (
        log.open("wb") as output,
        subprocess.Popen(command, stdout=output, stderr=output) as process,
    ):
        try:
            address = until(lambda: re.search(r"listening on (ws://\S+)\n", log.read_text("utf-8")))
            with connect(f"{address[1]}/session", proxy=None, max_size=None) as socket:
                yield Firefox(socket)
        finally:
            process.terminate()
