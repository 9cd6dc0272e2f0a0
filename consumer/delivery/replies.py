"""Fetches people's answers from the services that keep them, while this replica has the lease."""

import asyncio
import logging
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import islice

from consumer import machine
from consumer.backoff import Backoff
from consumer.clock import Clock
from consumer.codes import Cause, text_of
from consumer.delivery.answer_sink import AnswerSink, Reply
from consumer.delivery.attempts import retry_after
from consumer.delivery.sink import DeliveryError, Sink
from consumer.scheduler import Scheduler
from consumer.store import requests
from consumer.store.connection import Store, patiently
from consumer.store.requests import Request

log = logging.getLogger(__name__)

_AFTER_FAILURES = Backoff(5, 30)
_ONCE_UNANSWERED = 30
"""Seconds between readings for a request that has no step left to stop."""
_STEP_WAITS = 8
_TROUBLE_AFTER = 60
_LONGEST_RETRY_AFTER = 120
_SORT_EVERY = 5
_TICK = 0.05


@dataclass(eq=False, slots=True)
class _Source:
    name: str
    sink: AnswerSink
    request: Request
    tried_at: float = field(default_factory=machine.monotonic)
    rest: float = 0
    is_awaited: bool = False
    """A step waits for it to be read."""
    was_read: bool = False
    failures: int = 0
    trouble: str = ""
    troubling_from: float = math.inf

    @property
    def is_pressing(self) -> bool:
        return self.is_awaited or not (self.request.can_be_answered or self.failures)

    @property
    def due(self) -> float:
        if self.is_pressing and not self.request.can_be_answered:
            return 0
        return self.tried_at + max(self.sink.reread_after, 0 if self.is_awaited else self.rest)

    def fail(self, cause: str, *, patience: float) -> None:
        self.trouble = cause
        self.troubling_from = min(self.troubling_from, machine.monotonic() + patience)


class Replies:
    """Each server has one reading under way at most, and none waits for another server."""

    def __init__(
        self,
        *,
        store: Store,
        clock: Clock,
        scheduler: Scheduler,
        requests: Callable[[], Iterable[Request]],
        sinks: Callable[[], Mapping[str, Sink]],
    ) -> None:
        self._store, self._clock, self._scheduler = store, clock, scheduler
        self._requests, self._sinks = requests, sinks
        self._sources: dict[Hashable, dict[str, _Source]] = {}
        """By server, and then by name."""
        self._readers: dict[Hashable, asyncio.Task[None]] = {}
        self._known: dict[str, AnswerSink] = {}
        """By route. One that a reload has removed may still have a phone ringing."""
        self._entered: set[str] = set()
        self._followed: object = None
        self._stirred = asyncio.Event()

    async def follow_requests(self) -> None:
        if (present := (list(self._requests()), self._sinks())) != self._followed:
            self._followed = present
            self._list_sources()
            self._stir()
        self._readers = {server: task for server, task in self._readers.items() if not task.done()}
        for server in self._sources.keys() - self._readers.keys():
            self._readers[server] = self._scheduler.spawn(self._keep_reading(server))

    def _list_sources(self) -> None:
        self._known |= {name: sink for name, sink in self._sinks().items() if isinstance(sink, AnswerSink)}
        sources: dict[Hashable, dict[str, _Source]] = defaultdict(dict)
        # Of the requests that share a source, an open one comes last, and so sets its pace.
        for request in sorted(self._requests(), key=lambda request: request.is_open):
            for sink, name in self._sources_of(request):
                server = sink.server()
                source = self._sources.get(server, {}).get(name) or _Source(name, sink, request)
                source.sink, source.request, sources[server][name] = sink, request, source
        self._sources = dict(sources)
        if not sources:
            self._entered.clear()

    async def before_step(self, due: Sequence[Request]) -> None:
        """Returns once their answers have been read, or have proved unreadable."""
        await self.follow_requests()
        named = (each for request in due for each in self._sources_of(request))
        awaited = [self._sources.get(sink.server(), {}).get(name) for sink, name in named]
        sources = list(filter(None, awaited))
        for source in sources:
            source.is_awaited = True
        self._stir()
        deadline = machine.monotonic() + _STEP_WAITS
        while any(source.is_awaited for source in sources) and machine.monotonic() < deadline:
            await asyncio.sleep(_TICK)
        for source in sources:
            if source.is_awaited or source.trouble:
                source.fail(source.trouble or Cause.TIMED_OUT(), patience=0)
            source.is_awaited = False

    def troubles(self) -> dict[str, str] | None:
        """Why each route's answers cannot be read. None while it is too early to say that all can."""
        if self._followed is None:
            return None
        sources = [s for each in self._sources.values() for s in each.values() if s.request.can_be_answered]
        found = {s.sink.route.name: s.trouble for s in sources if s.troubling_from <= machine.monotonic()}
        return found if found or all(s.was_read and not s.trouble for s in sources) else None

    def _sources_of(self, request: Request) -> list[tuple[AnswerSink, str]]:
        routes = {*request.asked, *(receipt.route for receipt in request.receipts)}
        sinks = filter(None, map(self._known.get, sorted(routes)))
        return [(sink, name) for sink in sinks for name in sink.sources(request)]

    async def _keep_reading(self, server: Hashable) -> None:
        last = -math.inf
        while sources := self._sources.get(server):
            now, stirred = machine.monotonic(), self._stirred
            ready = dict.fromkeys(sorted((s for s in sources.values() if s.due <= now), key=_urgency))
            if not ready:
                await _rest(min(source.due for source in sources.values()) - now, stirred)
            # A thousand sources are not sorted anew for each reading, unless a step waits for some.
            sort_at = now if any(source.is_awaited for source in sources.values()) else now + _SORT_EVERY
            while now <= sort_at and (first := next(iter(ready), None)):
                sink = first.sink
                await _rest(last + sink.between_readings(pressing=first.is_pressing) - now, stirred)
                if stirred.is_set():
                    break
                together = [*islice((s for s in ready if s.sink.login() == sink.login()), sink.read_together)]
                await self._read(together)
                last = now = machine.monotonic()
                for source in together:
                    del ready[source]

    def _stir(self) -> None:
        self._stirred.set()
        self._stirred = asyncio.Event()

    async def _read(self, sources: Sequence[_Source]) -> None:
        # A reading that began before a step fell due says nothing about the moments in between.
        first, awaited, cause, pause = sources[0], [s for s in sources if s.is_awaited], "", 0.0
        try:
            await self._enter(await first.sink.read([source.name for source in sources], first.request))
        except DeliveryError as error:
            cause, pause = text_of(error), min(retry_after(error), _LONGEST_RETRY_AFTER)
            if not first.failures:
                log.warning("Route %s: asking for answers failed: %s", first.sink.route.name, cause)
        except Exception as error:
            # As any other failure, or a fault would have the service asked without a pause.
            log.exception("Route %s: the sink failed", first.sink.route.name)
            cause = Cause.BUG(error=type(error).__name__)
        for source in sources:
            source.tried_at = machine.monotonic()
            source.is_awaited &= source not in awaited
            if cause:
                source.failures += 1
                source.rest = _AFTER_FAILURES.after(source.failures)
                source.fail(cause, patience=_TROUBLE_AFTER)
            else:
                source.was_read, source.failures, source.trouble = True, 0, ""
                source.rest = 0 if source.request.is_open else _ONCE_UNANSWERED
                source.troubling_from = math.inf
        await asyncio.sleep(pause)

    async def _enter(self, replies: Iterable[Reply]) -> None:
        for key, by in replies:
            if key not in self._entered:
                answer = partial(requests.answer_by_key, self._store, key, by, self._clock.now())
                if (await patiently(answer)).request:
                    self._entered.add(key)


def _urgency(source: _Source) -> tuple[bool, float]:
    return not source.is_pressing, source.tried_at


async def _rest(seconds: float, stirred: asyncio.Event) -> None:
    """It ends early if there is other work."""
    if seconds > 0:
        with suppress(TimeoutError):
            await asyncio.wait_for(stirred.wait(), seconds)
