"""Puts every Python process that a test starts under the loopback guard."""

import runpy
import sys
from pathlib import Path

guard = runpy.run_path(str(Path(__file__).parents[1] / "loopback.py"))
sys.addaudithook(guard["audit"])

try:
    import uvloop
except ImportError:
    pass
else:
    # libuv resolves and connects without raising Python's audit events.
    class GuardedLoop(uvloop.Loop):
        async def getaddrinfo(self, host, *args, **kwargs):
            guard["check"](host)
            return await super().getaddrinfo(host, *args, **kwargs)

        async def create_connection(self, factory, host=None, *args, **kwargs):
            guard["check"](host)
            return await super().create_connection(factory, host, *args, **kwargs)

    uvloop.Loop = GuardedLoop
