"""Signs of life for those who watch keiho from outside: systemd, and a dead-man URL."""

import logging
import os
import socket
from contextlib import suppress

import aiohttp

from consumer.network import why_not_connected

log = logging.getLogger(__name__)


def notify_systemd(*lines: str) -> None:
    """The sd_notify protocol. Does nothing unless systemd asked for it."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.setblocking(False)
            channel.sendto("\n".join(lines).encode(), "\0" + address[1:] if address[0] == "@" else address)


async def ping(session: aiohttp.ClientSession, url: str) -> None:
    try:
        async with session.get(url, allow_redirects=False, timeout=aiohttp.ClientTimeout(total=10)) as answer:
            if answer.status >= 300:
                log.warning("The dead-man URL answered HTTP %d", answer.status)
    except (aiohttp.ClientError, OSError) as error:
        cause = why_not_connected(error) or type(error).__name__
        log.warning("The dead-man URL cannot be reached (%s)", cause)
