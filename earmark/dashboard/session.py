"""Receives one client's commands, carries them out, and replies where one needs it."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from websockets.asyncio.server import ServerConnection
from websockets.exceptions import ConnectionClosed
from websockets.frames import CloseCode

from earmark.dashboard import commands, editing, messages
from earmark.dashboard.hub import Hub
from earmark.dashboard.messages import Record, encode
from earmark.dashboard.outbox import Outbox
from earmark.errors import EarmarkError

# These open a take, which lasts as long as an analysis if it crashed and has to be rebuilt.
SLOW_COMMANDS = ("open", "review")
_MOVING_COMMANDS = ("watch", "open", "close")


async def serve_client(hub: Hub, connection: ServerConnection) -> None:
    """Serve one websocket until it closes."""
    if hub.is_full:
        await connection.close(CloseCode.TRY_AGAIN_LATER, "too many clients")
        return
    with hub.client(connection) as outbox, suppress(ConnectionClosed):
        await connection.send(encode(messages.hello()))
        hub.update()
        await Session(hub, connection, outbox).run()


class Session:
    """Carries out commands in order, except that none waits for a slow one.

    Record and Stop must act at once, so a deck is also controlled from a thread of its own, and not
    from those that exports and waveforms share.
    """

    def __init__(self, hub: Hub, connection: ServerConnection, outbox: Outbox) -> None:
        self._hub, self._connection, self._outbox = hub, connection, outbox
        self._slow: asyncio.Queue[Record] = asyncio.Queue(commands.MAX_BURST)
        self._controller = ThreadPoolExecutor(1, "dashboard-control")
        self._last_move: Record | None = None

    async def run(self) -> None:
        tasks = [asyncio.create_task(work) for work in (self._receive(), self._work_through_slow())]
        try:
            await next(asyncio.as_completed(tasks))
        finally:
            for task in tasks:
                task.cancel()
            self._controller.shutdown(wait=False)

    async def _receive(self) -> None:
        bucket = commands.TokenBucket()
        async for message in self._connection:
            if not bucket.spend():
                await self._connection.close(CloseCode.POLICY_VIOLATION, "too many commands")
                return
            try:
                command = commands.parse(message)
            except EarmarkError as error:
                await self._connection.send(encode(messages.error(str(error))))
                continue
            if command["type"] in _MOVING_COMMANDS:
                self._last_move = command
            await (self._slow.put if command["type"] in SLOW_COMMANDS else self._answer)(command)

    async def _work_through_slow(self) -> None:
        while True:
            await self._answer(await self._slow.get())

    async def _answer(self, command: Record) -> None:
        try:
            reply = await self._execute(command)
        except (EarmarkError, OSError) as error:
            reply = messages.error(str(error), command.get("id"))
        self._hub.update()
        if reply:
            await self._connection.send(encode(reply))

    async def _execute(self, command: Record) -> Record | None:
        hub = self._hub
        match command["type"]:
            case "watch":
                hub.watch(self._outbox, hub.deck(command["deck"]))
            case "open":
                await self._open(command)
            case "close":
                hub.watch(self._outbox, None)
            case "review":
                await asyncio.to_thread(hub.takes().mark, command["name"], command["reviewed"])
            case "edit":
                return await asyncio.to_thread(editing.edit, hub.kept(command["take"]), command)
            case kind:
                by_take = "take" in commands.FIELDS[kind]
                feed = hub.controlled(command["take"]) if by_take else hub.deck(command["deck"])
                control = self._controller.submit(commands.control, feed.deck, command)
                await asyncio.wrap_future(control)
        return None

    async def _open(self, command: Record) -> None:
        """Show a listed take, unless the client has asked to be somewhere else since."""
        if command is self._last_move:
            take = await asyncio.to_thread(self._hub.takes().open, command["name"])
            if command is self._last_move:
                self._hub.watch_listed(self._outbox, command["name"], take)
