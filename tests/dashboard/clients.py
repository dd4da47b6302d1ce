"""Plain clients of a dashboard that a test has started."""

import json
import struct
import time
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from urllib.parse import urlsplit

import numpy as np
from websockets.sync.client import connect

PATIENCE_SECONDS = 60
KINDS = ("mel", "onset", "chroma", "pitch", "levels", "classes", "style", "waveform")


def get(dashboard, path, headers=()):
    """The response, with its `body`. It always goes to the dashboard's port on loopback."""
    port = urlsplit(dashboard.url).port
    with closing(HTTPConnection("127.0.0.1", port, timeout=PATIENCE_SECONDS)) as connection:
        connection.request("GET", path, headers=dict(headers))
        response = connection.getresponse()
        response.body = response.read()
    return response


def read_frames(data):
    """(kind, time, step, values) for each frame, read as docs/messages.md says to."""
    while data:
        kind, size, bins, columns, start, step = struct.unpack_from("<BBHIdd", data)
        values = np.frombuffer(data, "u1" if size == 1 else "<f4", bins * columns, 24)
        yield KINDS[kind], start, step, values.reshape(columns, bins)
        data = data[24 + -(-values.nbytes // 8) * 8 :]


class Client:
    def __init__(self, socket):
        self.socket = socket
        self.heard = []
        self.frames = []

    def send(self, **command):
        self.socket.send(json.dumps(command))

    def until(self, kind, wanted=lambda message: True):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            data = self.socket.recv(deadline - time.monotonic())
            if isinstance(data, bytes):
                self.frames += read_frames(data)
                continue
            self.heard.append(message := json.loads(data))
            if message["type"] == kind and wanted(message):
                return message

    def until_state(self, state):
        return self.until("status", lambda status: status["decks"][0]["state"] == state)

    def mirrored(self, kind):
        items = []
        for message in self.heard:
            if message["type"] == kind:
                items[message["keep"] :] = message["items"]
        return items


@contextmanager
def client_of(dashboard, query="", **options):
    address = f"ws://127.0.0.1:{urlsplit(dashboard.url).port}/{query}"
    with connect(address, **{"proxy": None, "max_queue": None, **options}) as socket:
        yield Client(socket)


def take_id(dashboard, query=""):
    with client_of(dashboard, query) as client:
        return client.until("take")["id"]
