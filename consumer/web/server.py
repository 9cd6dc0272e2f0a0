"""Listens, and answers the probes."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web
from yarl import URL

from consumer.settings.model import ConfigError, HttpSettings
from consumer.web.backend import Backend

log = logging.getLogger(__name__)


def _application(backend: Backend) -> web.Application:
    async def healthz(_: web.Request) -> web.Response:
        return (
            web.Response(text="ok\n") if backend.store_up() else web.Response(status=503, text="store down\n")
        )

    async def readyz(_: web.Request) -> web.Response:
        return (
            web.Response(text="ready\n") if backend.ready() else web.Response(status=503, text="not ready\n")
        )

    app = web.Application()
    app.add_routes([web.get("/healthz", healthz), web.get("/readyz", readyz)])
    return app


@asynccontextmanager
async def serve(backend: Backend) -> AsyncIterator[str | None]:
    """Yields the status page's address, if there is one."""
    listen = backend.settings.http.listen
    if listen is None:
        yield None
        return
    runner = web.AppRunner(_application(backend), access_log=None, shutdown_timeout=0.5)
    await runner.setup()
    try:
        yield await _listen(runner, *listen)
    finally:
        await runner.cleanup()


async def _listen(runner: web.AppRunner, host: str, port: int) -> str | None:
    try:
        await web.TCPSite(runner, host, port).start()
    except OSError as error:
        problem = f"cannot listen on {host}:{port} ({error.strerror}). Set http.listen to a free address."
        # Someone who never asked for the page should not lose their alerts to it.
        if (host, port) != HttpSettings().listen:
            raise ConfigError(problem) from None
        log.warning("No status page: %s", problem)
        return None
    address = str(URL.build(scheme="http", host=host, port=runner.addresses[0][1], path="/"))
    log.info("Status page: %s", address)
    return address
