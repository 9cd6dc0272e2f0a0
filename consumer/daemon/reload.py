"""Reads the routes again at SIGHUP or after `keiho setup`, from files that may still be being written."""

import asyncio
import json
import logging
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from consumer import machine
from consumer.codes import Cause, text_of
from consumer.daemon.routes import Routes
from consumer.files import write_whole
from consumer.i18n import text_from, tr, translated
from consumer.settings import saved
from consumer.settings.model import ConfigError, Settings, SitesError
from consumer.settings.sheets import MAX_MEGABYTES

log = logging.getLogger(__name__)

_STILL_SECONDS = 0.25
_STILL_IF_SHORTER_SECONDS = 4
"""A file that lacks only its end is either half written or has lost its last lines on purpose."""
_FOLLOW_SECONDS = 60
_SETUP_SECONDS = 1
_PIECE = 1 << 20


class Read(Protocol):
    def __call__(self, *, require_routes: bool = False) -> Settings: ...


Contents = dict[Path, bytes]


class Reloader:
    def __init__(self, path: Path | None, read: Read) -> None:
        """Raises ConfigError."""
        self._path = path
        self._read = read
        self.settings = self._latest = read()
        self._in_force = self._contents({})
        self._task: asyncio.Task[None] | None = None

    def begin(self, routes: Routes) -> None:
        if self._task:
            self._task.cancel()
        self._task = asyncio.create_task(self._follow(routes))

    async def follow_setup(self, routes: Routes, address: str | None) -> None:
        """If `keiho setup` wrote the file: reload whenever it saves, and tell it what is in force."""
        path, receipt, told = self._path, self.settings.data_dir / saved.RECEIPT, ""
        if not (path and (seen := saved.seal_of(self._in_force[path]))):
            return
        while True:
            if (in_force := saved.seal_of(self._in_force[path])) != told:
                with suppress(OSError):
                    write_whole(receipt, json.dumps({"seal": in_force, "address": address}).encode())
                    told = in_force
            await asyncio.sleep(_SETUP_SECONDS)
            if (seal := saved.seal_of(await asyncio.to_thread(_content, path))) not in ("", seen):
                seen = seal
                self.begin(routes)

    async def _follow(self, routes: Routes) -> None:
        """Reload, and again if a file then grows: its writer had only paused."""
        deadline = machine.monotonic() + _FOLLOW_SECONDS
        while True:
            contents = await self._reload(await self._once_still(), routes)
            while (later := await self._look(contents)) == contents and machine.monotonic() < deadline:
                await asyncio.sleep(_STILL_SECONDS)
            if not _grown(contents, later):
                return

    async def _once_still(self) -> Contents:
        contents, since = await self._look({}), machine.monotonic()
        while True:
            await asyncio.sleep(_STILL_SECONDS)
            if (later := await self._look(contents)) != contents:
                contents, since = later, machine.monotonic()
            elif (
                not _grown(contents, self._in_force)
                or machine.monotonic() - since >= _STILL_IF_SHORTER_SECONDS
            ):
                return contents

    async def _reload(self, contents: Contents, routes: Routes) -> Contents:
        """Returns what it has read."""
        try:
            for path, content in contents.items():
                if _ends_within_a_line(content, self._in_force[path]):
                    kind = ConfigError if path == self._path else SitesError
                    raise kind(
                        tr(
                            "{path} seems half written; if it is complete, end it with a line break",
                            path=path,
                        )
                    )
            require_routes = any(route.line for route in self._latest.routes)
            settings = await asyncio.to_thread(self._read, require_routes=require_routes)
            if self._ends_within_a_route(contents, settings):
                raise ConfigError(
                    tr("{path} seems half written; if it is complete, end it with a comment", path=self._path)
                )
            await routes.reload(settings)
        except ConfigError as error:
            routes.reload_failure = cause = _on_one_line(text_of(error))
            log.error("Not reloaded, the old routes go on: %s", cause)
            if isinstance(error, SitesError):
                routes.unreadable_sites = cause
            return contents
        except Exception as error:
            log.exception("Not reloaded, the old routes go on")
            routes.reload_failure = Cause.RELOAD_BUG(error=type(error).__name__)
            return contents
        self._latest = settings
        self._in_force = {path: contents.get(path) or _content(path) for path in self._paths}
        log.info("Reloaded %d routes", len(settings.routes))
        if replace(settings, routes=()) != replace(self.settings, routes=()):
            log.warning("Settings other than the routes have changed: those need a restart")
        return self._in_force

    def _ends_within_a_route(self, contents: Contents, settings: Settings) -> bool:
        """The file is the old one's beginning, and its last route has lost its sink or all that followed."""
        path, old, new = self._path, self._latest.routes, settings.routes
        if not (path and 0 < len(new) <= len(old) and _grown({path: contents[path]}, self._in_force)):
            return False
        last, before = new[-1], old[len(new) - 1]
        return last.sink != before.sink or (last != before and len(new) < len(old))

    @property
    def _paths(self) -> list[Path]:
        return [path for path in (self._path, *self._latest.site_files) if path]

    def _contents(self, before: Contents) -> Contents:
        return {path: _content(path, before.get(path, b"")) for path in self._paths}

    async def _look(self, before: Contents) -> Contents:
        """In a thread: a list of sites may lie on a network drive that hangs."""
        return await asyncio.to_thread(self._contents, before)


def _content(path: Path, before: bytes = b"") -> bytes:
    """A list may be large, so one that has not changed is not held twice."""
    with suppress(OSError):
        # A pipe, as from a shell's <(…), can be read only once.
        if path.is_file():
            with path.open("rb") as file:
                pieces = (before[at : at + _PIECE] for at in range(0, len(before) + _PIECE, _PIECE))
                if all(file.read(_PIECE) == piece for piece in pieces):
                    return before
                file.seek(0)
                # A larger file is refused in any case.
                return file.read(min(path.stat().st_size, MAX_MEGABYTES << 20) + 1)
    return b""


def _on_one_line(text: str) -> str:
    return text_from(lambda language: " ".join(translated(text, language).split()))


def _grown(before: Contents, after: Contents) -> bool:
    return any(after[path] != old and after[path].startswith(old) for path, old in before.items())


def _ends_within_a_line(content: bytes, old: bytes) -> bool:
    last, lines = content.rpartition(b"\n")[2], old.split(b"\n")
    # In UTF-16 a line break has a second byte.
    whole = not last.strip(b"\0") or (last.rstrip() in map(bytes.rstrip, lines) and bool(last.strip()))
    return not whole and any(line.startswith(last) for line in lines)
