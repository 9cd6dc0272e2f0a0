"""The one place where sinks speak HTTP. No error that leaves it holds a URL or a secret."""

import asyncio
import math
import re
from collections.abc import Awaitable, Callable, Iterable, Mapping
from contextlib import AbstractAsyncContextManager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import partial

import aiohttp
from yarl import URL

from consumer import machine, network
from consumer.codes import Cause
from consumer.delivery.sink import RejectedError, Surroundings, TooLargeError, TryAgainError
from consumer.delivery.sinks.redaction import quote
from consumer.delivery.sinks.status_line import Connector, StatusLine
from consumer.i18n import tr
from consumer.settings.model import ConfigError, Route

LONGEST_WAIT = 3600.0
_LONGEST_ANSWER = 2048
_MOST_MEGABYTES = 4
_LONGEST_HEADER = 1 << 16
_PATIENCE = 1.0
"""Seconds for all that follows the status line."""
_PATIENCE_AFTER_SUCCESS = 0.25
_NO_TIMEOUT = aiohttp.ClientTimeout()
_FAILURES = (aiohttp.ClientError, OSError, ValueError)
_NOT_ABOUT_THE_REQUEST = frozenset((407, 408, 425, 429, 502, 503, 504, 511, 521, 522, 523, 524))
"""From 521 they are Cloudflare's, for a server that is down."""
_APPS_SCRIPT_OUTPUT = re.compile(r"https://script\.googleusercontent\.com(:443)?/", re.IGNORECASE)


class NotConnectedError(TryAgainError):
    """The request never left, so the receiver cannot have it."""


class HungUpError(TryAgainError):
    """The receiver took the connection, and ended it without an answer."""


class _StaleConnectionError(aiohttp.ClientConnectionError):
    """The receiver closed an idle connection just as it was used again."""


@dataclass(slots=True)
class Answer:
    status: int
    headers: Mapping[str, str]
    body: bytes
    """From `post`, its beginning only."""

    @property
    def date(self) -> datetime | None:
        return _http_date(self.headers.get("Date", ""))

    @property
    def retry_after(self) -> float | None:
        value = self.headers.get("Retry-After", "")
        if until := _http_date(value):
            # The date is on the receiver's clock, which may not be ours.
            return seconds((until - (self.date or machine.now())).total_seconds())
        return seconds(value)


class Endpoint:
    """A route's URL. `public_url` stands in where the route gives none."""

    def __init__(self, route: Route, surroundings: Surroundings, public_url: str = "") -> None:
        self.url = _parse(route.url or public_url, route)
        self._route = route
        self._session = surroundings.session
        self._timeout = surroundings.timeout

    async def post(self, body: bytes, headers: Mapping[str, str], url: URL | None = None) -> Answer:
        """Any answer is returned. Getting none raises TryAgainError."""
        return await self._attempt(partial(self._exchange, body, headers, url or self.url))

    async def fetch(self, headers: Mapping[str, str], url: URL, form: bytes | None = None) -> Answer:
        """As `post`, but the answer must arrive whole. Without a form it is a GET."""
        return await self._attempt(partial(self._download, headers, url, form))

    async def _download(self, headers: Mapping[str, str], url: URL, form: bytes | None) -> Answer:
        method, body = "POST" if form else "GET", bytearray()
        request = self._session.request(method, url, data=form, headers=headers, allow_redirects=False)
        async with asyncio.timeout(self._timeout), request as response:
            async for chunk in response.content.iter_any():
                body += chunk
                if len(body) > _MOST_MEGABYTES << 20:
                    raise TryAgainError(Cause.TOO_LARGE(megabytes=_MOST_MEGABYTES))
        return Answer(
            response.status, response.headers, bytes(body if response.ok else body[:_LONGEST_ANSWER])
        )

    async def _attempt(self, exchange: Callable[[], Awaitable[Answer]]) -> Answer:
        try:
            try:
                return await exchange()
            except _StaleConnectionError:
                return await exchange()
        except _FAILURES as error:
            if cause := network.why_not_connected(error):
                failure: TryAgainError = NotConnectedError(Cause.CANNOT_CONNECT(cause=cause))
            elif isinstance(error, TimeoutError):
                failure = TryAgainError(Cause.NO_ANSWER(seconds=self._timeout))
            elif isinstance(error, aiohttp.ClientConnectionError):
                failure = HungUpError(Cause.HUNG_UP())
            else:
                failure = TryAgainError(Cause.REQUEST_FAILED(error=type(error).__name__))
        # Raised out here so that aiohttp's error, which names the URL, is not its context.
        raise failure

    async def _exchange(self, body: bytes, headers: Mapping[str, str], url: URL) -> Answer:
        """The status is the verdict: nothing malformed, endless, slow or cut off after it changes that."""
        deadline = asyncio.timeout(self._timeout)
        fields: Mapping[str, str] = {}
        said = b""

        def hurry(status: int) -> None:
            if not deadline.expired():
                patience = _PATIENCE_AFTER_SUCCESS if status < 300 else _PATIENCE
                deadline.reschedule(asyncio.get_running_loop().time() + patience)

        line = StatusLine(hurry)
        try:
            async with deadline, line, self._request(body, headers, url) as response:
                line.status, fields = response.status, response.headers
                if not response.content.is_eof():
                    hurry(response.status)
                while len(said) < _LONGEST_ANSWER and (chunk := await response.content.readany()):
                    said += chunk
        except _FAILURES as error:
            if not line.status:
                if line.reused and isinstance(error, aiohttp.ClientConnectionError):
                    raise _StaleConnectionError from None
                raise
        return Answer(line.status, fields, said[:_LONGEST_ANSWER])

    def _request(
        self, body: bytes, headers: Mapping[str, str], url: URL
    ) -> AbstractAsyncContextManager[aiohttp.ClientResponse]:
        return self._session.post(
            url,
            data=body,
            headers=headers,
            timeout=_NO_TIMEOUT,
            allow_redirects=False,
            skip_auto_headers=("Accept-Encoding",),
            max_field_size=_LONGEST_HEADER,
        )

    def accepted(self, answer: Answer) -> bool:
        if answer.status == 302 and _APPS_SCRIPT_OUTPUT.match(answer.headers.get("Location", "")):
            # Google Apps Script has run the script, and says where its output waits.
            return True
        return 200 <= answer.status < 300 or answer.status in self._route.accept_status

    def failure(self, answer: Answer) -> TryAgainError:
        """What the status alone shows. It is never final: a proxy or a firewall may have answered."""
        kind = TooLargeError if answer.status == 413 else RejectedError
        about_request = answer.status >= 400 and answer.status not in _NOT_ABOUT_THE_REQUEST
        return (kind if about_request else TryAgainError)(self.explain(answer), after=answer.retry_after)

    def explain(self, answer: Answer) -> str:
        """The status and what the receiver said, in one line that is safe to log."""
        if 300 <= (status := answer.status) < 400:
            return Cause.REDIRECTED(status=status)
        text = answer.body.decode(errors="replace").strip()
        said = "" if text.startswith("<") else quote(text, self._secrets())
        return Cause.HTTP_ANSWER(status=status, answer=said) if said else Cause.HTTP_STATUS(status=status)

    def _secrets(self) -> Iterable[str]:
        route, url = self._route, self.url
        yield from (route.token, route.to, route.answer_topic, *route.secrets)
        yield from (value for _, value in route.headers)
        if route.url:
            yield from (url.user or "", url.password or "", url.host or "", url.path)
            yield from (value or name for name, value in url.query.items())


def open_session() -> aiohttp.ClientSession:
    """The session that an Endpoint needs. To all others it is an ordinary one."""
    return network.open_session(Connector)


def seconds(value: str | float) -> float | None:
    """A wait that a receiver asked for, within bounds. Nonsense is no request at all."""
    try:
        wait = float(value)
    except ValueError:
        return None
    return min(wait, LONGEST_WAIT) if math.isfinite(wait) and wait >= 0 else None


def _parse(text: str, route: Route) -> URL:
    with suppress(ValueError):
        url = URL(text)
        if url.scheme in ("http", "https") and url.host:
            # Some URLs are signed, and quoting them anew would break the signature.
            return URL(text, encoded=True) if all("!" <= char <= "~" for char in text) else url
    raise ConfigError(tr("route {name}: url must be an http:// or https:// address", name=route.name))


def _http_date(text: str) -> datetime | None:
    try:
        date = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return date if date.tzinfo else date.replace(tzinfo=UTC)
