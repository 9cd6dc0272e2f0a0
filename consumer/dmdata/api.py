"""DMDATA.JP's HTTP API. Its own words are never repeated: they might hold the key or a ticket."""

import base64
from collections.abc import Sequence
from contextlib import suppress
from ipaddress import ip_address
from typing import TypeVar

import aiohttp
import msgspec
from msgspec import Struct
from yarl import URL

from consumer import logs
from consumer.codes import Cause
from consumer.network import why_not_connected
from consumer.settings.model import DMDATA_CLASSIFICATIONS, DmdataSettings

_T = TypeVar("_T")

_TIMEOUT = aiohttp.ClientTimeout(total=10)
_MAX_ANSWER_BYTES = 1_000_000
_REFUSALS = {
    400: Cause.BAD_REQUEST(),
    401: Cause.BAD_KEY(),
    402: Cause.NO_CONTRACT(),
    403: Cause.KEY_NOT_ALLOWED(),
}
FOR_THE_OPERATOR = 180
"""Seconds between tries while only the operator can mend the fault."""


class DmdataError(Exception):
    def __init__(self, message: str, *, status: int | None = None, wait: float = 0) -> None:
        super().__init__(message)
        self.status = status
        self.wait = wait


class RefusedError(DmdataError):
    """By DMDATA.JP itself, in its own form. The operator must act."""


class _Line(Struct):
    id: int
    url: str


class Ticket(Struct):
    websocket: _Line
    classifications: list[str]


class _Contract(Struct, rename="camel"):
    classification: str
    is_valid: bool


class _Contracts(Struct):
    items: list[_Contract]


class _Socket(Struct, rename="camel"):
    id: int
    app_name: str | None = None


class _Sockets(Struct):
    items: list[_Socket]


class _Failure(Struct):
    error: dict[str, object]


class Api:
    def __init__(self, session: aiohttp.ClientSession, settings: DmdataSettings) -> None:
        self._session = session
        self._base = URL(settings.url)
        self._authorization = f"Basic {base64.b64encode(f'{settings.api_key}:'.encode()).decode()}"
        logs.hide((settings.api_key, self._authorization))
        self.wanted = settings.classifications or DMDATA_CLASSIFICATIONS

    async def under_contract(self) -> list[str] | None:
        """Of those wanted. None if that cannot be learnt, as with a key that lacks the scope."""
        try:
            contracts = _decode(await self._call("GET", "contract"), _Contracts).items
        except DmdataError as error:
            return [] if error.status == 402 else None
        valid = {contract.classification for contract in contracts if contract.is_valid}
        return [name for name in self.wanted if name in valid]

    async def ticket(self, app_name: str) -> Ticket:
        """For as many of the wanted classifications as can be had."""
        valid = await self.under_contract()
        asked = valid or self.wanted
        try:
            return await self._ticket(app_name, asked)
        except RefusedError as error:
            # One that lacks a contract, or else its scope, may spoil the request for all.
            if error.status == 401 or valid == [] or len(asked) == 1:
                raise
            if not (granted := [name for name in asked if await self._is_granted(app_name, name)]):
                raise
        return await self._ticket(app_name, granted)

    async def would_differ(self, app_name: str, *, carried: Sequence[str], missing: Sequence[str]) -> bool:
        """Whether a new socket would carry something else. It must be worth the gap between the two."""
        valid = await self.under_contract()
        if valid is not None and set(carried).difference(valid):
            return True
        lacking = missing if valid is None else [name for name in valid if name not in carried]
        try:
            return any([await self._is_granted(app_name, name) for name in lacking])
        except DmdataError as error:
            return error.status == 409  # With every connection in use, only a new socket can tell.

    def address(self, ticket: Ticket) -> URL:
        with suppress(ValueError):
            url = URL(ticket.websocket.url)
            if url.scheme == "wss" or (url.scheme == "ws" and _is_loopback(self._base.host or "")):
                return url
        raise DmdataError(Cause.SOCKET_NOT_TLS())

    async def open_sockets(self) -> dict[int, str | None]:
        """The name of the program behind each id."""
        listed = _decode(await self._call("GET", "socket", query="status=open&limit=100"), _Sockets)
        return {socket.id: socket.app_name for socket in listed.items}

    async def close(self, socket_id: int) -> None:
        """If this fails, the socket runs out by itself within minutes."""
        with suppress(DmdataError):
            await self._call("DELETE", f"socket/{socket_id}")

    async def _is_granted(self, app_name: str, classification: str) -> bool:
        try:
            await self.close((await self._ticket(app_name, [classification])).websocket.id)
        except RefusedError:
            return False
        return True

    async def _ticket(self, app_name: str, classifications: Sequence[str]) -> Ticket:
        # Drills too, as in the feeds. No `types`: it takes 30 codes, and keiho reads 80.
        asked = {"classifications": classifications, "test": "including", "formatMode": "raw"}
        return _decode(await self._call("POST", "socket", body=asked | {"appName": app_name}), Ticket)

    async def _call(self, method: str, path: str, *, query: str = "", body: object = None) -> bytes:
        url, data = (self._base / path).with_query(query), b""
        headers = {"Authorization": self._authorization}
        try:
            async with self._session.request(
                method, url, json=body, headers=headers, allow_redirects=False, timeout=_TIMEOUT
            ) as answer:
                async for chunk in answer.content.iter_any():
                    if len(data := data + chunk) > _MAX_ANSWER_BYTES:
                        raise DmdataError(Cause.HUGE_ANSWER())
        except (aiohttp.ClientError, OSError, ValueError) as error:
            raise failure(error) from None
        if not 200 <= answer.status < 300:
            raise _error(answer.status, data)
        return data


def failure(error: Exception) -> DmdataError:
    if cause := why_not_connected(error):
        return DmdataError(Cause.CANNOT_CONNECT(cause=cause))
    timed_out = isinstance(error, TimeoutError)
    return DmdataError(
        Cause.TIMED_OUT() if timed_out else Cause.CONNECTION_FAILED(error=type(error).__name__)
    )


def _error(status: int, data: bytes) -> DmdataError:
    if status in _REFUSALS:
        # A proxy's 403 has another form, and may be over in a second.
        with suppress(DmdataError):
            _decode(data, _Failure)
            cause = Cause.HTTP_ANSWER(status=status, answer=_REFUSALS[status])
            return RefusedError(cause, status=status, wait=FOR_THE_OPERATOR)
    if status == 409:
        return DmdataError(Cause.HTTP_ANSWER(status=status, answer=Cause.CONNECTIONS_IN_USE()), status=status)
    return DmdataError(Cause.HTTP_STATUS(status=status), status=status)


def _decode(data: bytes, form: type[_T]) -> _T:
    try:
        return msgspec.json.decode(data, type=form, strict=False)  # An id may come as a string.
    except (ValueError, RecursionError):
        raise DmdataError(Cause.ODD_ANSWER()) from None


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
