"""Listens, and says which module answers which path."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial

from aiohttp import web
from aiohttp.typedefs import Handler
from yarl import URL

from consumer.i18n import system_error, tr
from consumer.settings.model import ConfigError, HttpSettings
from consumer.web import acknowledgements, api, documents, gauges, guard
from consumer.web.backend import Backend
from consumer.web.sse import EventStream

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

    @cache
    def painter() -> Handler:
        from consumer.web.page.board import BoardHandler

        return BoardHandler(backend).answer

    async def board(request: web.Request) -> web.StreamResponse:
        return await painter()(request)

    async def answer_page(request: web.Request) -> web.Response:
        from consumer.web.answer_page import respond

        return await respond(backend, request)

    async def history(request: web.Request) -> web.Response:
        from consumer.web.history import listed, shown

        return await (listed if request.path.startswith("/api/") else shown)(backend, request)

    stream = EventStream(backend)
    public = [
        web.get("/healthz", healthz),
        web.get("/readyz", readyz),
        web.get("/", documents.asset),
        web.get("/{name:history.html}", documents.asset),
        web.get("/static/{name}", documents.asset),
        web.get("/api/v1/openapi.json", documents.openapi),
        web.get("/api/v1/events.schema.json", documents.event_schema),
        # These take a request's key in place of the token, and check it themselves.
        web.get("/ack/{key}", answer_page),
        web.post("/ack/{key}", answer_page),
        web.post("/api/v1/acknowledgements/{id}", partial(acknowledgements.answer, backend)),
    ]
    private = [
        web.get("/board", board),
        web.get("/board/history", history),
        web.get("/api/v1/history", history),
        web.get("/metrics", partial(gauges.scrape, backend)),
        web.get("/api/v1/state", partial(api.state, backend)),
        web.get("/api/v1/events", partial(api.events, backend)),
        web.get("/api/v1/status", partial(api.status, backend)),
        web.get("/api/v1/acknowledgements", partial(acknowledgements.listed, backend)),
        web.get("/api/v1/stream", stream.answer, allow_head=False),
    ]
    token = guard.require_token(backend.settings.http.token, {route.handler for route in public})
    app = web.Application(middlewares=[guard.explain_failures, token])
    app.add_routes([*public, *private])
    app.on_response_prepare.append(guard.add_headers)
    app.on_shutdown.append(stream.close)
    return app


@asynccontextmanager
async def serve(backend: Backend) -> AsyncIterator[str | None]:
    """Yields the status page's address, if there is one."""
    listen = backend.settings.http.listen
    if listen is None:
        yield None
        return
    runner = web.AppRunner(
        _application(backend),
        access_log=None,
        shutdown_timeout=0.25,
        handler_cancellation=True,
        logger=guard.QUIET,
    )
    await runner.setup()
    try:
        address = await _listen(runner, *listen)
        guard.warn_if_exposed([bound[0] for bound in runner.addresses], backend.settings.http.token)
        yield address
    finally:
        await runner.cleanup()


async def _listen(runner: web.AppRunner, host: str, port: int) -> str | None:
    try:
        await web.TCPSite(runner, host, port).start()
    except OSError as error:
        problem = tr(
            "cannot listen on {host}:{port} ({cause}). Set http.listen to a free address.",
            host=host,
            port=port,
            cause=system_error(error),
        )
        # Someone who never asked for the page should not lose their alerts to it.
        if (host, port) != HttpSettings().listen:
            raise ConfigError(problem) from None
        log.warning("No status page: %s", problem)
        return None
    address = str(URL.build(scheme="http", host=host, port=runner.addresses[0][1], path="/"))
    log.info("Status page: %s", address)
    return address
