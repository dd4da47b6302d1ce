"""What is served over HTTP: the page, and the series, audio and exports of the open takes."""

import asyncio
import io
import math
import tempfile
import wave
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from pathlib import Path
from urllib.parse import parse_qsl, quote, urlsplit

import numpy as np
from websockets.asyncio.server import ServerConnection
from websockets.datastructures import Headers
from websockets.http11 import Request, Response

from earmark.dashboard import binary_frames
from earmark.dashboard.access import AccessPolicy
from earmark.dashboard.hub import Hub
from earmark.dashboard.messages import encode
from earmark.errors import EarmarkError
from earmark.io.audio.samples import as_float
from earmark.models.outliers.reference import load_reference
from earmark.takes.exports.formats import FORMATS, export
from earmark.takes.take import Take

MAX_COLUMNS = 8192
MAX_AUDIO_SECONDS = 10
MAX_MAP_POINTS = 2000
LATEST_SECONDS = 1e7

_STATIC = Path(__file__).with_name("static")
# Not from `mimetypes`, which on Windows may say that a script is plain text.
_PAGE_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Cache-Control": "no-store",
    "Connection": "close",
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}

Query = dict[str, str]


class Routes:
    """Answers every HTTP request, after the access policy has passed it."""

    def __init__(self, policy: AccessPolicy, hub: Hub) -> None:
        self._policy = policy
        self._hub = hub
        # A request picks from this table, and never becomes a path.
        self._page = {
            f"/{file.relative_to(_STATIC).as_posix()}": file
            for file in _STATIC.rglob("*")
            if file.suffix in _PAGE_TYPES
        }
        self._page["/"] = self._page.pop("/index.html")
        self._exporting = asyncio.Lock()

    async def answer(self, connection: ServerConnection, request: Request) -> Response | None:
        """The response to a request, or None to let it become a websocket."""
        try:
            if refusal := self._policy.refusal(request, connection.local_address[0]):
                return _problem(HTTPStatus.FORBIDDEN, refusal)
            address = urlsplit(request.path)
        except ValueError:
            return _problem(HTTPStatus.BAD_REQUEST, "That is not an address.")
        if address.path == "/" and "Upgrade" in request.headers:
            return None
        if address.path in self._page:
            return self._page_file(self._page[address.path])
        if address.path != "/export" and address.path not in _READERS:
            return _problem(HTTPStatus.NOT_FOUND, "There is nothing here.")
        query = dict(parse_qsl(address.query))
        try:
            take = self._hub.find(query.get("take", "")).take
            if address.path == "/export":
                return await self._download(connection, take, query.get("format", ""))
            return await asyncio.to_thread(_READERS[address.path], take, query)
        except (EarmarkError, OSError) as error:
            return _problem(HTTPStatus.BAD_REQUEST, str(error))

    def _page_file(self, file: Path) -> Response:
        response = _response(file.read_bytes(), _PAGE_TYPES[file.suffix])
        if file.suffix == ".html" and self._policy.cookie:
            response.headers["Set-Cookie"] = self._policy.cookie
        return response

    async def _download(self, connection: ServerConnection, take: Take, name: str) -> Response:
        if name not in FORMATS:
            raise EarmarkError(f"the formats are {', '.join(FORMATS)}.")
        with tempfile.TemporaryDirectory(prefix="earmark-") as folder:
            file = Path(folder, take.name + FORMATS[name].suffix)
            async with self._exporting:
                await asyncio.to_thread(export, take, name, file)
            return await _send_file(connection, file, FORMATS[name].media_type)


async def _send_file(connection: ServerConnection, file: Path, media_type: str) -> Response:
    """Send and close, because websockets would hold a body of gigabytes in memory."""
    head = _response(b"", media_type)
    del head.headers["Content-Length"]
    head.headers["Content-Length"] = str(file.stat().st_size)
    name = quote(file.name, errors="replace")
    head.headers["Content-Disposition"] = f"attachment; filename*=UTF-8''{name}"
    # The user may cancel the download at any point.
    with suppress(OSError, RuntimeError), file.open("rb") as body:
        connection.transport.write(head.serialize())
        await asyncio.get_running_loop().sendfile(connection.transport, body)
    connection.transport.close()
    await connection.wait_closed()
    return head


def _series(take: Take, query: Query) -> Response:
    kinds = list(dict.fromkeys(query.get("kinds", "").split(",")))
    if not set(kinds) <= set(binary_frames.KINDS):
        raise EarmarkError(f"the kinds are {', '.join(binary_frames.KINDS)}.")
    start = _number(query, "start", 0, LATEST_SECONDS)
    end = _number(query, "end", start, LATEST_SECONDS)
    most = int(_number(query, "columns", 1, MAX_COLUMNS))
    frames = binary_frames.stored_frames(take, kinds, start, end, most)
    return _response(frames, "application/octet-stream")


def _audio(take: Take, query: Query) -> Response:
    """A stretch as 16-bit WAV, for listening. More than two channels are mixed to one."""
    start = _number(query, "start", 0, LATEST_SECONDS)
    end = _number(query, "end", start, start + MAX_AUDIO_SECONDS)
    with take.open_audio() as audio:
        rate = audio.rate
        first, last = round(start * rate), round(end * rate)
        samples = np.nan_to_num(as_float(audio.read(first, last - first)))
    if not len(samples):
        return _response(b"", "audio/wav", HTTPStatus.NO_CONTENT)
    if samples.shape[1] > 2:
        samples = samples.mean(axis=1, keepdims=True)
    body = io.BytesIO()
    with wave.open(body, "wb") as wav:
        wav.setparams((samples.shape[1], 2, rate, len(samples), "NONE", ""))
        wav.writeframes(np.round(samples.clip(-1, 1 - 2**-15) * 2**15).astype(np.int16).tobytes())
    return _response(body.getvalue(), "audio/wav")


def _reference(take: Take, query: Query) -> Response:
    reference = load_reference(take.info.options.get("reference"))
    # One that has been fitted again since is a map of somewhere else.
    points = reference.map_points if reference.id == take.info.reference else np.empty((0, 2))
    shown = points[:: max(1, math.ceil(len(points) / MAX_MAP_POINTS))].astype(float).round(3)
    body = encode({"name": reference.name, "points": shown.tolist()})
    return _response(body.encode(), "application/json")


_READERS: dict[str, Callable[[Take, Query], Response]] = {
    "/series": _series,
    "/audio": _audio,
    "/reference": _reference,
}


def _number(query: Query, name: str, lowest: float, highest: float) -> float:
    try:
        value = float(query.get(name, ""))
    except ValueError:
        value = math.nan
    if not lowest <= value <= highest:
        raise EarmarkError(f'"{name}" must be a number from {lowest:.10g} to {highest:.10g}.')
    return value


def _response(body: bytes, media_type: str, status: HTTPStatus = HTTPStatus.OK) -> Response:
    headers = Headers({**_HEADERS, "Content-Type": media_type, "Content-Length": str(len(body))})
    return Response(status.value, status.phrase, headers, body)


def _problem(status: HTTPStatus, text: str) -> Response:
    return _response(f"{text}\n".encode(errors="replace"), "text/plain; charset=utf-8", status)
