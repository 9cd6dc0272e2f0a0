"""Downloads from JMA: conditional, compressed, bounded in time and size, and from one origin only."""

import io
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import aiohttp
from yarl import URL

from consumer import machine, metrics
from consumer.codes import Cause
from consumer.feed.beat import cache_times
from consumer.feed.quota import Quota
from consumer.network import why_not_connected
from handlers.telegram import MAX_BYTES

_TIMEOUT = aiohttp.ClientTimeout(total=90, sock_connect=5, sock_read=10)
_REDIRECTS = (301, 302, 303, 307, 308)
_GZIP_OR_ZLIB = 32 + zlib.MAX_WBITS
_USUAL_MAX_AGE = 60
_TOO_LARGE = Cause.TOO_LARGE(megabytes=MAX_BYTES >> 20)


class FetchError(Exception):
    def __init__(self, message: str, *, status: int | None = None, wait: float = 0) -> None:
        super().__init__(message)
        self.status = status
        self.wait = wait


class ForbiddenError(FetchError):
    """One of keiho's own limits forbids it, so trying again would not help."""


class UnreadableError(FetchError):
    """The answer seems whole, but cannot be used. It may be the original, or a cache's bad copy."""

    def __init__(self, message: str, data: bytes = b"") -> None:
        super().__init__(message)
        self.data = data


@dataclass(frozen=True)
class Answer:
    body: bytes | None
    """None if not modified."""
    headers: Mapping[str, str]
    received: float
    """When the headers came, on the monotonic clock."""

    @property
    def validators(self) -> dict[str, str]:
        """The headers that make the next request conditional."""
        if "ETag" in self.headers:
            return {"If-None-Match": self.headers["ETag"]}
        modified, date = self._time("Last-Modified"), self.date
        # A feed read in the second of its change may change again within that second, unnoticed.
        if modified is None or (date and 0 <= (date - modified).total_seconds() < 2):
            return {}
        return {"If-Modified-Since": self.headers["Last-Modified"]}

    @property
    def date(self) -> datetime | None:
        return self._time("Date")

    @property
    def stale_for(self) -> int:
        """The copy's `Age` if that is far above its `max-age`, else 0."""
        period, age = cache_times(self.headers)
        return age if age and age > 3 * min(period or _USUAL_MAX_AGE, _USUAL_MAX_AGE) + 5 else 0

    def _time(self, header: str) -> datetime | None:
        try:
            parsed = parsedate_to_datetime(self.headers.get(header, ""))
        except (ValueError, OverflowError):
            return None
        return parsed.replace(tzinfo=parsed.tzinfo or UTC) if 1970 < parsed.year < 9000 else None


class JmaClient:
    def __init__(self, session: aiohttp.ClientSession, feed_url: str, quota: Quota) -> None:
        self._session = session
        self._base = URL(feed_url.rstrip("/") + "/")
        self.quota = quota

    @property
    def host(self) -> str:
        return self._base.host or ""

    def feed_url(self, name: str) -> str:
        return str(self._base / f"{name}.xml")

    async def get(
        self, url: str, validators: Mapping[str, str] | None = None, *, bulk: bool = False
    ) -> Answer:
        if not self.quota.allows(bulk=bulk):
            raise FetchError(Cause.QUOTA_USED(), wait=60)
        headers = {"Accept-Encoding": "gzip", **(validators or {})}
        try:
            target = URL(url)
            if not self._is_ours(target):
                raise ForbiddenError(Cause.FOREIGN_HOST())
            for _ in range(4):
                async with self._session.get(
                    target, headers=headers, allow_redirects=False, auto_decompress=False, timeout=_TIMEOUT
                ) as response:
                    if response.status not in _REDIRECTS:
                        return await self._answer(response, conditional=bool(validators))
                    target = target.join(URL(response.headers.get("Location", "")))
                    if not self._is_ours(target):
                        raise FetchError(Cause.FOREIGN_REDIRECT())
            raise FetchError(Cause.REDIRECT_LOOP())
        except TimeoutError:
            raise FetchError(Cause.TIMED_OUT()) from None
        except (aiohttp.ClientError, zlib.error, OSError, ValueError) as error:
            if cause := why_not_connected(error):
                raise FetchError(Cause.CANNOT_CONNECT(cause=cause)) from None
            raise FetchError(Cause.TRANSFER_FAILED(error=type(error).__name__)) from None

    def _is_ours(self, url: URL) -> bool:
        return (url.scheme, url.host, url.port) == (self._base.scheme, self._base.host, self._base.port)

    async def _answer(self, response: aiohttp.ClientResponse, *, conditional: bool) -> Answer:
        received = machine.monotonic()
        if response.status == 304 and conditional:
            return Answer(None, response.headers, received)
        if response.status != 200:
            asked = response.headers.get("Retry-After", "")
            wait = min(int(asked), 300) if asked.isdecimal() else 0
            raise FetchError(Cause.HTTP_STATUS(status=response.status), status=response.status, wait=wait)
        return Answer(await self._body(response), response.headers, received)

    async def _body(self, response: aiohttp.ClientResponse) -> bytes:
        encoding = response.headers.get("Content-Encoding", "identity").lower()
        if encoding not in ("identity", "gzip", "deflate"):
            raise FetchError(Cause.BAD_ENCODING(encoding=encoding[:20]))
        if (response.content_length or 0) > MAX_BYTES:
            raise UnreadableError(_TOO_LARGE)
        inflater = None if encoding == "identity" else zlib.decompressobj(_GZIP_OR_ZLIB)
        # Unlike joining chunks, this never holds the body twice.
        body, received = io.BytesIO(), 0
        async for raw in response.content.iter_any():
            self.quota.spend(len(raw))
            metrics.DOWNLOADED.inc(len(raw))
            body.write(inflater.decompress(raw, MAX_BYTES + 1 - body.tell()) if inflater else raw)
            received += len(raw)
            if max(body.tell(), received) > MAX_BYTES:
                raise UnreadableError(_TOO_LARGE)
        if inflater and not inflater.eof:
            raise FetchError(Cause.TRANSFER_CUT())
        return body.getvalue()
