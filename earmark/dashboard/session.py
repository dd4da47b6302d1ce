"""Receives one client's commands, carries them out in order, and replies where one needs it."""

import asyncio
from contextlib import suppress

from websockets.asyncio.server import ServerConnection
from websockets.exceptions import ConnectionClosed
from websockets.frames import CloseCode

from earmark.dashboard import commands, editing, messages
from earmark.dashboard.hub import Hub
from earmark.dashboard.messages import Record, encode
from earmark.dashboard.outbox import Outbox
from earmark.errors import EarmarkError


async def serve_client(hub: Hub, connection: ServerConnection) -> None:
    """Serve one websocket until it closes."""
    if hub.is_full:
        await connection.close(CloseCode.TRY_AGAIN_LATER, "too many clients")
        return
    with hub.client(connection) as outbox, suppress(ConnectionClosed):
        await connection.send(encode(messages.hello()))
        hub.update()
        bucket = commands.TokenBucket()
        async for message in connection:
            if not bucket.spend():
                await connection.close(CloseCode.POLICY_VIOLATION, "too many commands")
                return
            if reply := await _answer(hub, outbox, message):
                await connection.send(encode(reply))


async def _answer(hub: Hub, outbox: Outbox, message: str | bytes) -> Record | None:
    command: Record = {}
    try:
        command = commands.parse(message)
        return await _execute(hub, outbox, command)
    except (EarmarkError, OSError) as error:
        return messages.error(str(error), command.get("id"))
    finally:
        hub.update()


async def _execute(hub: Hub, outbox: Outbox, command: Record) -> Record | None:
    match command["type"]:
        case "watch":
            hub.watch(outbox, hub.deck(command["deck"]))
        case "open":
            hub.watch(outbox, await hub.open(command["name"]))
        case "close":
            hub.watch(outbox, None)
        case "review":
            await asyncio.to_thread(hub.takes().mark, command["name"], command["reviewed"])
        case "edit":
            return await asyncio.to_thread(editing.edit, hub.kept(command["take"]), command)
        case kind:
            by_take = "take" in commands.FIELDS[kind]
            feed = hub.find(command["take"]) if by_take else hub.deck(command["deck"])
            await asyncio.to_thread(commands.control, feed.deck, command)
    return None
