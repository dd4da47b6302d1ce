"""The dashboard's server: one port for the page and its websocket, on a thread of its own."""

import asyncio
import errno
import logging
import socket
import threading
import webbrowser
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Self

from websockets.asyncio.server import ServerConnection, serve

from earmark.dashboard import commands
from earmark.dashboard.access import AccessPolicy
from earmark.dashboard.feed import Feed
from earmark.dashboard.hub import CLOSE_SECONDS, Hub
from earmark.dashboard.review import DeckOrReview
from earmark.dashboard.routes import Routes
from earmark.dashboard.session import serve_client
from earmark.dashboard.take_list import TakeList
from earmark.errors import EarmarkError
from earmark.stream.deck import Deck

USUAL_PORT = 8765
REQUEST_SECONDS = 10

# websockets reports a browser's spare connections, which never send a request, as failures.
_log = logging.getLogger(__name__)
_log.addFilter(lambda record: record.msg != "opening handshake failed")


class Dashboard:
    """Serves from `with` until its end. Port None is the usual port, or else any free one."""

    def __init__(self, host: str = "127.0.0.1", port: int | None = None) -> None:
        self._listener = _listen(host, port)
        self._policy = AccessPolicy(host, *self._listener.getsockname()[:2])
        self.url = self._policy.url
        self._ready: Future[Hub] = Future()
        self._subscriptions: list[Callable[[], None]] = []
        self._live_decks: list[Deck] = []
        self._thread = threading.Thread(target=self._run, name="dashboard", daemon=True)

    def show(self, deck: DeckOrReview) -> None:
        feed = Feed(deck, len(self._subscriptions))
        self._hub.add(feed)
        self._subscriptions.append(deck.subscribe(partial(self._hub.notify, feed)))
        if isinstance(deck, Deck) and deck.status().live:
            self._live_decks.append(deck)
            self._hub.take_list = TakeList.of_decks(self._live_decks)

    def show_folder(self, folder: Path) -> None:
        self._hub.take_list = TakeList.of_folder(folder)

    def open_browser(self) -> None:
        # Some browsers do not return until they are closed.
        threading.Thread(target=webbrowser.open, args=[self.url], daemon=True).start()

    def __enter__(self) -> Self:
        self._thread.start()
        self._hub = self._ready.result()
        return self

    def __exit__(self, *exception: object) -> None:
        for unsubscribe in self._subscriptions:
            unsubscribe()
        self._hub.close()
        self._thread.join()

    def _run(self) -> None:
        # On Windows, a loop that is made on the main thread takes over its signal wake-up.
        try:
            asyncio.run(self._serve())
        except Exception as error:
            if self._ready.done():
                raise
            self._ready.set_exception(error)

    async def _serve(self) -> None:
        hub = Hub(asyncio.get_running_loop())
        server = await serve(
            partial(serve_client, hub),
            sock=self._listener,
            process_request=Routes(self._policy, hub).answer,
            create_connection=_Connection,
            compression=None,
            max_size=commands.MAX_BYTES,
            open_timeout=None,
            close_timeout=CLOSE_SECONDS,
            server_header=None,
            logger=_log,
        )
        self._ready.set_result(hub)
        try:
            await hub.run()
        finally:
            server.close()
            with suppress(TimeoutError):
                await asyncio.wait_for(server.wait_closed(), CLOSE_SECONDS)


class _Connection(ServerConnection):
    """Limits the wait for a request, but not for its answer, since a download may be long."""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self.loop.call_later(REQUEST_SECONDS, self._drop_if_silent)

    def _drop_if_silent(self) -> None:
        if self.request is None:
            self.transport.abort()


def _listen(host: str, port: int | None) -> socket.socket:
    if port is None:
        with suppress(EarmarkError):
            return _listen(host, USUAL_PORT)
        port = 0
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        code = getattr(error, "errno", None)
        if code in (errno.EADDRINUSE, errno.EACCES):
            why = "in use" if code == errno.EADDRINUSE else "not allowed"
            problem = f"port {port} is {why}. Choose another with --port, or --port 0 for any."
        else:
            problem = f'cannot serve on "{host}". Give --host an address of this computer.'
        raise EarmarkError(problem) from error
