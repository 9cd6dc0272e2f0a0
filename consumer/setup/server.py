"""Serves the set-up page to whoever has its key, until the daemon runs on what was saved."""

import asyncio
import hmac
import json
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from ipaddress import ip_address
from pathlib import Path
from typing import Any

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler
from yarl import URL

from consumer import logs, machine
from consumer.daemon.process import serve
from consumer.daemon.reload import Reloader
from consumer.i18n import system_error, tr, translated
from consumer.i18n.catalogue import ENGLISH
from consumer.settings import saved
from consumer.settings.answers import LAST_STEP
from consumer.settings.load import load_settings
from consumer.settings.model import ConfigError
from consumer.settings.sheets import MAX_MEGABYTES
from consumer.setup.wizard import Wizard
from consumer.store import datadir
from consumer.web import documents, guard
from consumer.web.answers import json_response

_LOOPBACK_HOST = re.compile(r"(localhost|127(\.\d+){3}|\[::1\])(:\d+)?", re.IGNORECASE)
_REFERENCE = re.compile(rb'((?:from "\./|="static/)[\w.-]+)"')
_PATIENCE_SECONDS = 20
_LOOK_SECONDS = 0.1


class _Asked(msgspec.Struct):
    language: str = ENGLISH
    answers: dict[str, str] = {}
    step: int = LAST_STEP
    receiver: str = ""
    name: str = ""
    data: bytes = b""


class _Server:
    def __init__(self, wizard: Wizard) -> None:
        self._wizard, self._key = wizard, machine.token()
        self._is_local = True
        self.daemon: asyncio.Task[None] | None = None
        self.finished = asyncio.Event()
        app = web.Application(middlewares=[self._guard], client_max_size=MAX_MEGABYTES << 21)
        app.router.add_get("/", self._asset)
        app.router.add_get("/static/{name}", self._asset)
        app.router.add_post("/{action:describe|upload|check|test|start}", self._act)
        app.on_response_prepare.append(guard.add_headers)
        self.runner = web.AppRunner(app, access_log=None, shutdown_timeout=2, logger=guard.QUIET)

    async def listen(self, host: str, port: int) -> URL:
        self._site = web.TCPSite(self.runner, host, port)
        try:
            await self._site.start()
        except OSError as error:
            raise ConfigError(
                tr(
                    "cannot listen on {host}:{port} ({cause})",
                    host=host,
                    port=port,
                    cause=system_error(error),
                )
            ) from None
        self._address = host, self.runner.addresses[0][1]
        self._is_local = all(ip_address(bound[0]).is_loopback for bound in self.runner.addresses)
        return URL.build(scheme="http", host=host, port=self._address[1], path="/", query={"key": self._key})

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        is_foreign = self._is_local and not _LOOPBACK_HOST.fullmatch(request.headers.get("Host", ""))
        key = request.query.get("key", "").encode(errors="replace")
        if is_foreign or not hmac.compare_digest(key, self._key.encode()):
            raise web.HTTPForbidden
        return await handler(request)

    async def _asset(self, request: web.Request) -> web.Response:
        response = documents.asset_named(request.match_info.get("name", "setup.html"))
        if isinstance(body := response.body, bytes):
            # A browser does not pass the key on to the files that a page or a script names.
            response.body = _REFERENCE.sub(rb'\1?key=%s"' % self._key.encode(), body)
        return response

    async def _act(self, request: web.Request) -> web.Response:
        if request.content_type != "application/json":
            raise web.HTTPUnsupportedMediaType
        try:
            asked = msgspec.json.decode(await request.read(), type=_Asked)
        except (msgspec.DecodeError, UnicodeError) as error:
            raise web.HTTPBadRequest(text=str(error)) from None
        if asked.language not in documents.page_languages():
            raise web.HTTPBadRequest(text="unknown language")
        found: dict[str, Any] = {}
        try:
            await self._do(request.match_info["action"], asked, found)
        except ConfigError as error:
            found |= {"error": translated(error, asked.language), "question": getattr(error, "question", "")}
        return json_response(found)

    async def _do(self, action: str, asked: _Asked, found: dict[str, Any]) -> None:
        """What it has put into `found` is answered beside any error."""
        wizard = self._wizard
        answers = wizard.answers(asked.answers, asked.language)
        if action == "describe":
            found |= wizard.describe(asked.language)
        elif action == "upload":
            found["name"] = wizard.upload(asked.name, asked.data)
        elif action == "check":
            found["columns"] = wizard.columns(answers)
            found |= await wizard.check(answers, asked.step)
        elif action == "test":
            await wizard.test(answers, asked.receiver)
        else:
            found["address"] = await self._start(await wizard.save(answers))
            self.finished.set()

    async def _start(self, seal: str) -> str | None:
        """Returns the status page's address, once a daemon runs on the file with this seal."""
        reloader = Reloader(self._wizard.config, partial(load_settings, self._wizard.config))
        settings = reloader.settings
        if not (self.daemon or datadir.is_in_use(settings.data_dir)):
            logs.configure(settings.log.level, as_json=settings.log.format == "json")
            self.daemon = asyncio.create_task(serve(reloader))
            # The daemon may want this port. The browser's connection stays open for the answer.
            await self._site.stop()
        deadline = machine.monotonic() + _PATIENCE_SECONDS
        while self.daemon or machine.monotonic() < deadline:
            await asyncio.sleep(_LOOK_SECONDS)
            with suppress(OSError, ValueError):
                if (receipt := json.loads((settings.data_dir / saved.RECEIPT).read_bytes()))["seal"] == seal:
                    address = receipt["address"]
                    # A container's port may be published under another number.
                    return address and ("/" if URL(address).port == self._address[1] else address)
            if self.daemon and self.daemon.done():
                failed, self.daemon = self.daemon, None
                await self.listen(*self._address)
                raise ConfigError(tr("Saved, but keiho did not start: {cause}", cause=failed.exception()))
        raise ConfigError(
            tr("Saved, but the keiho that is already running did not take it. Stop that, and try again.")
        )


async def set_up(
    config: Path, listen: tuple[str, int], announce: Callable[[URL], None], *, wants_token: bool = False
) -> None:
    """Ends once a running daemon has taken what was saved. If none runs, this goes on as the daemon."""
    with tempfile.TemporaryDirectory(prefix="keiho-setup-") as uploads:
        server = _Server(Wizard(config.absolute(), Path(uploads), wants_token=wants_token))
        await server.runner.setup()
        try:
            announce(await server.listen(*listen))
            await server.finished.wait()
        finally:
            await server.runner.cleanup()
    if server.daemon:
        await server.daemon
