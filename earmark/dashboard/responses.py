"""HTTP responses, all with the headers that keep other sites out."""

import asyncio
from contextlib import suppress
from http import HTTPStatus
from pathlib import Path
from urllib.parse import quote

from websockets.asyncio.server import ServerConnection
from websockets.datastructures import Headers
from websockets.http11 import Response

from earmark.dashboard.messages import Record, encode

# Windows' TransmitFile takes less than 2 GiB in one call.
PART_BYTES = 2**30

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


def response(body: bytes, media_type: str, status: HTTPStatus = HTTPStatus.OK) -> Response:
    headers = Headers({**_HEADERS, "Content-Type": media_type, "Content-Length": str(len(body))})
    return Response(status.value, status.phrase, headers, body)


def json_response(record: Record) -> Response:
    return response(encode(record).encode(), "application/json")


def problem(status: HTTPStatus, text: str) -> Response:
    return response(f"{text}\n".encode(errors="replace"), "text/plain; charset=utf-8", status)


async def send_file(connection: ServerConnection, file: Path, media_type: str) -> Response:
    """Send a download and close, because websockets would hold a body of gigabytes in memory."""
    size = file.stat().st_size
    head = response(b"", media_type)
    del head.headers["Content-Length"]
    head.headers["Content-Length"] = str(size)
    name = quote(file.name, errors="replace")
    head.headers["Content-Disposition"] = f"attachment; filename*=UTF-8''{name}"
    # The user may cancel the download at any point.
    with suppress(OSError, RuntimeError), file.open("rb") as body:
        connection.transport.write(head.serialize())
        for offset in range(0, size, PART_BYTES):
            count = min(PART_BYTES, size - offset)
            await asyncio.get_running_loop().sendfile(connection.transport, body, offset, count)
    connection.transport.close()
    await connection.wait_closed()
    return head
