"""What is served over HTTP: the page, the list of takes, and what the open takes hold."""

import asyncio
import tempfile
from collections.abc import Callable
from functools import partial
from http import HTTPStatus
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

from websockets.asyncio.server import ServerConnection
from websockets.http11 import Request, Response

from earmark.dashboard.access import AccessPolicy
from earmark.dashboard.hub import Hub
from earmark.dashboard.readers import READERS, Query
from earmark.dashboard.responses import json_response, problem, response, send_file
from earmark.dashboard.take_list import TakeList
from earmark.errors import EarmarkError
from earmark.takes.exports.formats import FORMATS, export
from earmark.takes.exports.summary import write_summary
from earmark.takes.take import Take

_STATIC = Path(__file__).with_name("static")
# Not from `mimetypes`, which on Windows may say that a script is plain text.
_PAGE_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}
_SUMMARY_TYPES = {
    ".csv": "text/csv",
    ".html": "text/html",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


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
                return problem(HTTPStatus.FORBIDDEN, refusal)
            address = urlsplit(request.path)
        except ValueError:
            return problem(HTTPStatus.BAD_REQUEST, "That is not an address.")
        if address.path == "/" and "Upgrade" in request.headers:
            return None
        if address.path in self._page:
            return self._page_file(self._page[address.path])
        try:
            return await self._route(connection, address.path, dict(parse_qsl(address.query)))
        except (EarmarkError, OSError) as error:
            return problem(HTTPStatus.BAD_REQUEST, str(error))

    async def _route(self, connection: ServerConnection, path: str, query: Query) -> Response:
        if path in READERS:
            take = self._hub.find(query.get("take", "")).take
            return await asyncio.to_thread(READERS[path], take, query)
        if path == "/export":
            return await self._export(connection, self._hub.kept(query.get("take", "")), query)
        if path == "/takes":
            return json_response({"takes": await asyncio.to_thread(self._hub.takes().rows)})
        if path == "/summary":
            return await self._summary(connection, self._hub.takes(), query)
        return problem(HTTPStatus.NOT_FOUND, "There is nothing here.")

    def _page_file(self, file: Path) -> Response:
        page = response(file.read_bytes(), _PAGE_TYPES[file.suffix])
        if file.suffix == ".html" and self._policy.cookie:
            page.headers["Set-Cookie"] = self._policy.cookie
        return page

    async def _export(self, connection: ServerConnection, take: Take, query: Query) -> Response:
        name = query.get("format", "")
        if name not in FORMATS:
            raise EarmarkError(f"the formats are {', '.join(FORMATS)}.")
        write = partial(export, take, name, portable=True, pieces=query.get("pieces") == "1")
        form = FORMATS[name]
        return await self._download(connection, write, take.name + form.suffix, form.media_type)

    async def _summary(
        self, connection: ServerConnection, takes: TakeList, query: Query
    ) -> Response:
        suffix = query.get("suffix", ".csv")
        if suffix not in _SUMMARY_TYPES:
            raise EarmarkError(f"the suffixes are {', '.join(_SUMMARY_TYPES)}.")
        name, media_type = takes.name + suffix, _SUMMARY_TYPES[suffix]
        folders = await asyncio.to_thread(takes.folders)
        write = partial(write_summary, list(folders.values()))
        return await self._download(connection, write, name, media_type)

    async def _download(
        self,
        connection: ServerConnection,
        write: Callable[[Path], object],
        name: str,
        media_type: str,
    ) -> Response:
        """Have `write` make a temporary file, one export at a time, and send it."""
        with tempfile.TemporaryDirectory(prefix="earmark-") as folder:
            file = Path(folder, name)
            async with self._exporting:
                await asyncio.to_thread(write, file)
            return await send_file(connection, file, media_type)
