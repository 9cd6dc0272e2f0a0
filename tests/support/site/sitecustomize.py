"""Puts every Python process that a test starts under the loopback guard."""

import os
import sys
from importlib.util import module_from_spec, spec_from_file_location

spec = spec_from_file_location("loopback", os.path.join(os.path.dirname(__file__), "..", "loopback.py"))
spec.loader.exec_module(guard := module_from_spec(spec))
sys.addaudithook(guard.audit)

try:
    import uvloop
except ImportError:
    pass
else:
    # libuv resolves and connects without raising Python's audit events.
    class GuardedLoop(uvloop.Loop):
        async def getaddrinfo(self, host, *args, **kwargs):
            guard.check(host)
            return await super().getaddrinfo(host, *args, **kwargs)

        async def create_connection(self, factory, host=None, *args, **kwargs):
            guard.check(host)
            return await super().create_connection(factory, host, *args, **kwargs)

    uvloop.Loop = GuardedLoop
