"""Keeps one socket to DMDATA.JP open: tickets, pings, silent lines, backoff and leftovers."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta

import aiohttp
import msgspec

from consumer import machine
from consumer.backoff import Backoff
from consumer.codes import Cause
from consumer.dmdata import messages
from consumer.dmdata.api import FOR_THE_OPERATOR, Api, DmdataError, RefusedError, failure
from consumer.dmdata.messages import ContractEnded, Data, Error, Message, Ping, Pong, Start
from consumer.settings.model import DmdataSettings
from consumer.store.bookmarks import SOCKET, Bookmarks

log = logging.getLogger(__name__)

_START_SECONDS = 15
_STEADY_SECONDS = 3
"""A socket that ends sooner has not ended an outage."""
_SHORTEST_QUIET, _LONGEST_QUIET = 3, 30
"""Pings come every 20 s. After a longer quiet keiho sends its own, and after as long again gives up."""
_BACKOFF = Backoff(0.5, 30)
_REVIEW_SECONDS = 300
_CONTRACT_ENDED, _EVICTED = 4807, 4808
_ENDINGS = {
    4409: Cause.CONNECTIONS_IN_USE(),
    4503: Cause.RESTARTING(),
    _CONTRACT_ENDED: Cause.CONTRACT_ENDED(),
    _EVICTED: Cause.EVICTED(),
}


class Socket:
    def __init__(
        self,
        *,
        session: aiohttp.ClientSession,
        settings: DmdataSettings,
        bookmarks: Bookmarks,
        leads: Callable[[], bool],
        quiet_seconds: float,
        take: Callable[[Data], None],
        fell_silent: Callable[[], None],
    ) -> None:
        self.classifications: tuple[str, ...] = ()
        """Those that it carries now."""
        self.missing: tuple[str, ...] = ()
        """Those that were configured, or once carried, and that the last socket lacked."""
        self.up_since: float | None = None
        """This and the next are on the monotonic clock."""
        self.down_since = machine.monotonic()
        self.error: DmdataError | None = None
        self.silences = 0
        """How many sockets have fallen silent since one last said more than `start`."""
        self._session = session
        self._api = Api(session, settings)
        self._bookmarks = bookmarks
        self._leads = leads
        self._quiet_seconds = min(max(quiet_seconds, _SHORTEST_QUIET), _LONGEST_QUIET)
        self._take = take
        self._fell_silent = fell_silent
        self._expected = set(settings.classifications)
        # Never used before: a copy of this installation must not take its sockets for its own.
        self._name = f"keiho-{machine.token(6)}"
        self._own: dict[str, int] = {}
        self._heard = 0.0
        self._ahead = timedelta()

    @property
    def steady(self) -> bool:
        return self.up_since is not None and machine.monotonic() - self.up_since >= _STEADY_SECONDS

    def now(self) -> datetime:
        """By DMDATA.JP's clock."""
        return machine.now() + self._ahead

    async def run(self) -> None:
        failures = 0
        while True:
            wait = 0.0
            try:
                await self._close_leftovers()
                await self._connect()
            except Exception as cause:
                # Even keiho's own fault must not end the leader, and with it the feeds.
                error = cause if isinstance(cause, DmdataError) else failure(cause)
                if self.steady or str(error) != str(self.error):
                    log.warning("DMDATA.JP's socket is down (%s); still trying", error)
                self.error, wait = error, error.wait
            if self.steady:
                failures, self.down_since = 0, self._heard
            self.up_since, self.classifications = None, ()
            failures += 1
            await asyncio.sleep(max(wait, _BACKOFF.after(failures)))

    async def _close_leftovers(self) -> None:
        """A dead socket keeps its place for two minutes: this one's, or that of the leader before."""
        if stored := (await self._bookmarks.meta()).get(SOCKET):
            self._own = msgspec.json.decode(stored, type=dict[str, int]) | self._own
        if not self._leads():
            raise DmdataError(Cause.LEASE_LOST())
        if not self._own:
            return
        try:
            leftovers = [i for i, name in (await self._api.open_sockets()).items() if name in self._own]
        except DmdataError:
            leftovers = list(self._own.values())
        for socket_id in leftovers:
            await self._api.close(socket_id)

    async def _connect(self) -> None:
        """Returns when the contracts call for a new socket."""
        ticket = await self._api.ticket(self._name)
        self._own[self._name] = ticket.websocket.id
        await self._bookmarks.note({SOCKET: msgspec.json.encode({self._name: ticket.websocket.id}).decode()})
        url = self._api.address(ticket)
        try:
            async with (
                asyncio.timeout(_START_SECONDS) as until_start,
                self._session.ws_connect(
                    url,
                    protocols=["dmdata.v2"],
                    max_msg_size=messages.MAX_MESSAGE_BYTES,
                    timeout=aiohttp.ClientWSTimeout(ws_close=0.5),
                ) as line,
            ):
                if url.scheme == "wss" and line.get_extra_info("sslcontext") is None:
                    raise DmdataError(Cause.SOCKET_REDIRECTED())
                while not isinstance(message := await self._receive(line), Start):
                    await self._handle(line, message)
                until_start.reschedule(None)
                self._started(message)
                await self._listen(line)
        except (aiohttp.ClientError, OSError, ValueError) as error:
            raise failure(error) from None

    def _started(self, start: Start) -> None:
        self.up_since, self.error = machine.monotonic(), None
        if start.time and start.time.tzinfo:
            self._ahead = start.time - machine.now()
        self._carry([name for name in self._api.wanted if name in start.classifications])
        log.info("DMDATA.JP's socket is up, for %s", ", ".join(self.classifications))

    def _carry(self, classifications: list[str]) -> None:
        self.classifications = tuple(classifications)
        self._expected.update(classifications)
        self.missing = tuple(sorted(self._expected.difference(classifications)))
        if not classifications:
            raise RefusedError(Cause.NO_CONTRACT(), wait=FOR_THE_OPERATOR)

    async def _listen(self, line: aiohttp.ClientWebSocketResponse) -> None:
        review = asyncio.create_task(self._until_contracts_change())
        try:
            while not review.done():
                await self._handle(line, await self._receive(line))
                self.silences = 0
        finally:
            review.cancel()

    async def _until_contracts_change(self) -> None:
        """A new contract takes a new socket, and one that ends may do so without a word."""
        while True:
            await asyncio.sleep(_REVIEW_SECONDS)
            if await self._api.would_differ(self._name, carried=self.classifications, missing=self.missing):
                return

    async def _receive(self, line: aiohttp.ClientWebSocketResponse) -> Message | None:
        frame = None
        with suppress(TimeoutError):
            frame = await line.receive(self._quiet_seconds)
        if frame is None:
            await _send(line, Ping("keiho"))
            try:
                frame = await line.receive(self._quiet_seconds)
            except TimeoutError:
                self.silences += 1
                self._fell_silent()
                raise DmdataError(Cause.SOCKET_SILENT()) from None
        self._heard = machine.monotonic()
        if frame.type not in (aiohttp.WSMsgType.TEXT, aiohttp.WSMsgType.BINARY):
            raise _ending(frame.data if frame.type is aiohttp.WSMsgType.CLOSE else line.close_code or 0)
        return messages.decode(frame.data)

    async def _handle(self, line: aiohttp.ClientWebSocketResponse, message: Message | None) -> None:
        match message:
            case Data():
                self._take(message)
            case Ping(ping_id):
                await _send(line, Pong(ping_id))
            case ContractEnded(ends):
                self._carry([name for name in self.classifications if name not in ends])
            case Error(code, close=True):
                raise _ending(code)
            case Error(code):
                log.warning("DMDATA.JP reports error %d", code)


async def _send(line: aiohttp.ClientWebSocketResponse, message: Message) -> None:
    await line.send_str(msgspec.json.encode(message).decode())


def _ending(code: int) -> DmdataError:
    kind = RefusedError if code == _CONTRACT_ENDED else DmdataError
    # Coming straight back after an eviction, two programs would evict each other for ever.
    wait = FOR_THE_OPERATOR if code in (_CONTRACT_ENDED, _EVICTED) else 0
    return kind(
        Cause.SOCKET_CLOSED(status=code, cause=_ENDINGS.get(code, Cause.CONNECTION_ENDED())), wait=wait
    )
