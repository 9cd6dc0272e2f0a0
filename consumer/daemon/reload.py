"""Reads the routes again at SIGHUP, from a file that may still be being written."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from consumer.i18n import tr
from consumer.settings.model import ConfigError, Route, Settings

log = logging.getLogger(__name__)

_STILL_SECONDS = 0.25
_STILL_IF_SHORTER_SECONDS = 4
"""A file that lacks only its end is either half written or has lost its last lines on purpose."""
_FOLLOW_SECONDS = 60


class Read(Protocol):
    def __call__(self, *, require_routes: bool = False) -> Settings: ...


class Reloader:
    def __init__(self, path: Path | None, read: Read) -> None:
        """Raises ConfigError."""
        self._path = path
        self._read = read
        self._in_force = self._content()
        self.settings = read()
        self._routes = self.settings.routes
        self._task: asyncio.Task[None] | None = None

    def begin(self, apply: Callable[[tuple[Route, ...]], None]) -> None:
        if self._task:
            self._task.cancel()
        self._task = asyncio.create_task(self._follow(apply))

    async def _follow(self, apply: Callable[[tuple[Route, ...]], None]) -> None:
        """Reload, and again if the file then grows: its writer had only paused."""
        deadline = time.monotonic() + _FOLLOW_SECONDS
        while True:
            content = await self._once_still()
            self._reload(content, apply)
            while (later := self._content()) == content and time.monotonic() < deadline:
                await asyncio.sleep(_STILL_SECONDS)
            if later == content or not later.startswith(content):
                return

    async def _once_still(self) -> bytes:
        content, since = self._content(), time.monotonic()
        while True:
            await asyncio.sleep(_STILL_SECONDS)
            shorter = content != self._in_force and self._in_force.startswith(content)
            if (later := self._content()) != content:
                content, since = later, time.monotonic()
            elif not shorter or time.monotonic() - since >= _STILL_IF_SHORTER_SECONDS:
                return content

    def _reload(self, content: bytes, apply: Callable[[tuple[Route, ...]], None]) -> None:
        try:
            if self._ends_within_a_line(content):
                raise ConfigError(
                    tr("{path} seems half written; if it is whole, end it with a line break", path=self._path)
                )
            settings = self._read(require_routes=any(route.line for route in self._routes))
            apply(settings.routes)
        except ConfigError as error:
            log.error("Not reloaded, the old routes go on: %s", " ".join(str(error).split()))
            return
        self._in_force, self._routes = content, settings.routes
        log.info("Reloaded %d routes", len(settings.routes))
        if replace(settings, routes=()) != replace(self.settings, routes=()):
            log.warning("Settings other than the routes have changed: those need a restart")

    def _ends_within_a_line(self, content: bytes) -> bool:
        last, lines = content.rpartition(b"\n")[2], self._in_force.split(b"\n")
        whole = not last or (last.rstrip() in map(bytes.rstrip, lines) and bool(last.strip()))
        return not whole and any(line.startswith(last) for line in lines)

    def _content(self) -> bytes:
        with suppress(OSError):
            # A pipe, as from a shell's <(…), can be read only once.
            if self._path and self._path.is_file():
                return self._path.read_bytes()
        return b""
