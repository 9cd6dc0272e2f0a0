"""Fixtures for tests that run the real daemon."""

import pytest

from consumer.demo.standin import StandIn
from tests.support.daemon import Keiho
from tests.support.redis_server import RedisServer, free_port
from tests.support.services import Services


@pytest.fixture
async def jma():
    async with StandIn(port=free_port()) as stand_in:
        yield stand_in


@pytest.fixture
async def services():
    async with Services() as running:
        yield running


@pytest.fixture
def hook(services):
    return services.add("webhook")


@pytest.fixture
async def launch(tmp_path, jma):
    """Starts a daemon with these routes and settings, and waits until it is ready."""
    daemons = []

    async def start(*routes, wait=True, env=None, cold=False, **settings):
        daemons.append(Keiho(tmp_path / f"keiho{len(daemons)}", jma, list(routes), **settings))
        daemons[-1].env, daemons[-1].cold = env or {}, cold
        if wait:
            await daemons[-1].start()
        else:
            daemons[-1].spawn()
        return daemons[-1]

    yield start
    for daemon in daemons:
        daemon.destroy()
    for daemon in daemons:
        assert daemon.log.count("Traceback") == daemon.tracebacks_expected, daemon.log


@pytest.fixture
async def start_redis(tmp_path):
    servers = []

    async def start(*arguments):
        servers.append(RedisServer(tmp_path / f"redis{len(servers)}", *arguments))
        return await servers[-1].start()

    yield start
    for server in servers:
        server.kill()


@pytest.fixture
def ops(services):
    """A receiver that works, and hears of those that do not."""
    return services.add("webhook")
