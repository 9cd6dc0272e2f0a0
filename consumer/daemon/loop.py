"""uvloop, set up so that one route's slow name lookup keeps no other route from connecting."""

import os
import socket
from typing import Any

import uvloop

_THREADS = 32
"""libuv gives half of them to name lookups. By default, two that hang would stop all others."""


class Loop(uvloop.Loop):
    def __init__(self) -> None:
        os.environ.setdefault("UV_THREADPOOL_SIZE", str(_THREADS))
        super().__init__()

    async def getaddrinfo(self, host: Any, port: Any, **hints: int) -> Any:
        # Connecting gives no type, and without one even a numeric address queues for those threads.
        return await super().getaddrinfo(host, port, **{"type": socket.SOCK_STREAM, **hints})
