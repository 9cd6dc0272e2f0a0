"""A stand-in for JMA on loopback: its feeds, their CDN, its telegrams and its area table."""

import gzip
import hashlib
import math
from collections import Counter
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from fnmatch import fnmatchcase
from typing import Literal, Self

from aiohttp import web

from consumer import machine
from consumer.demo.builder.envelope import Built, jst, leaf, node
from handlers.telegram import MAX_BYTES

_FEED_BY_PREFIX = {
    "regular": ("VPWS", "VPWP", "VPFD", "VPFW", "VPRN"),
    "eqvol": ("VXSE", "VTSE", "VYSE", "VFVO"),
    "other": ("VPZU",),
    "extra": ("",),
}

Intercept = Callable[[web.Request], Awaitable[web.StreamResponse | None]]
Fault = Literal["html", "empty", "half", "garbled", "other", "huge", "404", "503", "reset"]
"""The first six come with status 200. `garbled` is whole but unreadable; `other` is another telegram."""


@dataclass(frozen=True)
class _Document:
    zipped: bytes
    etag: str

    @classmethod
    def of(cls, data: bytes) -> Self:
        return cls(gzip.compress(data, 1), f'W/"{hashlib.sha256(data).hexdigest()[:32]}"')


@dataclass(frozen=True)
class _Spoiled:
    fault: Fault
    until: float


@dataclass(frozen=True)
class _Stuck:
    document: _Document
    age: float
    since: float = field(default_factory=machine.monotonic)


class StandIn:
    def __init__(self, *, port: int = 0, cache_period: int | None = None) -> None:
        self.requests: Counter[str] = Counter()
        """How often each file name was asked for."""
        self.intercept: Intercept | None = None
        """Sees every request first, and may answer it instead."""
        self.clock_ahead = timedelta()
        self.date_error = timedelta()
        """Makes the `Date` header wrong, and nothing else."""
        self.frozen_at: datetime | None = None
        """Stops the feeds' `updated`, as when JMA's servers answer but are no longer fed."""
        self.area_table: bytes | None = None
        self.short_feed_size = 300
        self.origin = ""
        self._port = port
        self._cache_period = cache_period
        self._born = machine.monotonic()
        self._files: dict[str, _Document] = {}
        self._entries: dict[str, list[tuple[float, str]]] = {
            f"{feed}{twin}.xml": [] for feed in _FEED_BY_PREFIX for twin in ("", "_l")
        }
        self._rendered: dict[str, tuple[object, _Document]] = {}
        self._spoiled: dict[str, _Spoiled] = {}
        self._stuck: dict[str, _Stuck] = {}

    async def __aenter__(self) -> Self:
        app = web.Application()
        app.router.add_get("/{folder:.*}/{name}", self._answer)
        self._runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", self._port).start()
        self._port = self._runner.addresses[0][1]
        self.origin = f"http://127.0.0.1:{self._port}"
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._runner.cleanup()

    @property
    def feed_url(self) -> str:
        return f"{self.origin}/developer/xml/feed/"

    @property
    def areas_url(self) -> str:
        return f"{self.origin}/bosai/common/const/area.json"

    def now(self) -> datetime:
        return machine.now().replace(microsecond=0) + self.clock_ahead

    def pass_time(self, span: timedelta) -> None:
        """Move JMA's clock on, and bear that out as JMA would: with a routine forecast in the feed."""
        self.clock_ahead += span
        self.publish(Built("VPFD51", "130000", self.now(), b""))

    def spoil(self, pattern: str, fault: Fault, seconds: float = math.inf) -> None:
        """Answer wrongly for the file names that match a shell pattern."""
        self._spoiled[pattern] = _Spoiled(fault, machine.monotonic() + seconds)

    def stick(self, feed: str, age: float = 3600) -> None:
        """Let the CDN keep its present copy of a feed, such as `eqvol.xml`, with this `Age` and rising."""
        self._stuck[feed] = _Stuck(self._feed(feed, self.renewed_at()), age)

    def mend(self) -> None:
        """End every fault of `spoil`, `stick` and `date_error`."""
        self._spoiled.clear()
        self._stuck.clear()
        self.date_error = timedelta()

    def publish(self, telegram: Built, *, short: bool = True, long: bool = True) -> str:
        """List a telegram, and return its file name."""
        url = self.host(telegram)
        self.list_entry(url, telegram, short=short, long=long)
        return url.rpartition("/")[2]

    def host(self, telegram: Built) -> str:
        """Serve a telegram without listing it, and return its URL."""
        sequence = 0
        while (name := telegram.name.replace("_0_", f"_{sequence}_")) in self._files:
            sequence += 1
        self._files[name] = _Document.of(telegram.data)
        return f"{self.origin}/developer/xml/data/{name}"

    def list_entry(
        self, url: str, telegram: Built, *, short: bool = True, long: bool = True, title: str = ""
    ) -> None:
        entry = node(
            "entry",
            leaf("title", title or telegram.code),
            leaf("id", url),
            leaf("updated", f"{telegram.issued_at.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"),
            leaf("link", "", type="application/xml", href=url),
        )
        feed = next(name for name, prefixes in _FEED_BY_PREFIX.items() if telegram.code.startswith(prefixes))
        for name, wanted in ((f"{feed}.xml", short), (f"{feed}_l.xml", long)):
            if wanted:
                self._entries[name].append((machine.monotonic(), entry))

    def withdraw(self, name: str, *, short: bool = True, long: bool = True) -> None:
        """Let a telegram drop out of the feeds; out of both, it is also deleted."""
        for feed, entries in self._entries.items():
            if long if feed.endswith("_l.xml") else short:
                entries[:] = [(at, entry) for at, entry in entries if name not in entry]
        if short and long:
            del self._files[name]

    def shorten(self, length: int) -> None:
        """Drop all but the newest entries of every feed."""
        for entries in self._entries.values():
            del entries[:-length]

    def renew(self) -> None:
        """Let the CDN take a copy now, and count its periods from here."""
        self._born = machine.monotonic()

    def renewed_at(self) -> float:
        """When the CDN last took a copy of the feeds, on the monotonic clock."""
        now = machine.monotonic()
        return now - (now - self._born) % self._cache_period if self._cache_period else now

    async def _answer(self, request: web.Request) -> web.StreamResponse:
        name = request.match_info["name"]
        self.requests[name] += 1
        if self.intercept and (answer := await self.intercept(request)) is not None:
            return answer
        headers = {"Date": format_datetime(self.now() + self.date_error, usegmt=True)}
        document = self._files.get(name)
        if name == "area.json" and self.area_table:
            return web.Response(body=self.area_table, content_type="application/json")
        if name in self._entries:
            renewed = self.renewed_at()
            document = self._feed(name, renewed)
            if self._cache_period:
                headers["Cache-Control"] = f"max-age={self._cache_period}"
                headers["Age"] = str(min(int(machine.monotonic() - renewed), self._cache_period - 1))
        if stuck := self._stuck.get(name):
            document = stuck.document
            headers["Cache-Control"] = f"max-age={self._cache_period or 60}"
            headers["Age"] = str(int(stuck.age + machine.monotonic() - stuck.since))
        for pattern, spoiled in self._spoiled.items():
            if document and fnmatchcase(name, pattern) and machine.monotonic() < spoiled.until:
                return self._spoil(request, document, spoiled.fault, headers)
        if document is None:
            return web.Response(status=404, text="<html>Not found</html>", content_type="text/html")
        headers["ETag"] = document.etag
        if request.headers.get("If-None-Match") == document.etag:
            return web.Response(status=304, headers=headers)
        if zipped := "gzip" in request.headers.get("Accept-Encoding", ""):
            headers["Content-Encoding"] = "gzip"
        body = document.zipped if zipped else gzip.decompress(document.zipped)
        return web.Response(body=body, headers=headers, content_type="text/xml")

    def _spoil(
        self, request: web.Request, document: _Document, fault: Fault, headers: dict[str, str]
    ) -> web.Response:
        data, status = gzip.decompress(document.zipped), 200
        match fault:
            case "html":
                data = b"<!DOCTYPE html><html><body>Please sign in</body></html>"
            case "empty":
                data = b""
            case "half":
                data = data[: len(data) // 2]
            case "garbled":
                data = data.replace(b"<Control>", b"<Control><", 1)
            case "other":
                others = (gzip.decompress(file.zipped) for file in self._files.values() if file != document)
                data = next(filter(None, others), b"")
            case "huge":
                data, headers["Content-Encoding"] = gzip.compress(bytes(MAX_BYTES + 1), 1), "gzip"
            case "reset":
                if request.transport:
                    request.transport.abort()
            case _:
                data, status = b"", int(fault)
        return web.Response(status=status, body=data, headers=headers, content_type="text/xml")

    def _feed(self, name: str, renewed: float) -> _Document:
        listed = (
            self._entries[name] if name.endswith("_l.xml") else self._entries[name][-self.short_feed_size :]
        )
        entries = [entry for at, entry in reversed(listed) if at <= renewed]
        updated = self.frozen_at or self.now().replace(second=0)
        if name not in self._rendered or self._rendered[name][0] != (updated, entries):
            head = leaf("title", "keiho stand-in"), leaf("updated", jst(updated)), leaf("id", name)
            feed = node("feed", *head, *entries, xmlns="http://www.w3.org/2005/Atom")
            self._rendered[name] = (updated, entries), _Document.of(feed.encode())
        return self._rendered[name][1]
