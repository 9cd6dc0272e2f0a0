"""Starts waiting routes a few at a time, the gravest news first.

Graver news needs dozens of rounds of the event loop to get out, so only as many start in a round as keep it
short: one, if each needs a handshake. Being few, routes to one host also reuse its connections.
"""

import asyncio
import heapq
import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from consumer import machine

_ROUND = 0.002
"""Seconds of computing. Under this one more route starts in each round, and over twice this half as many."""
_MOST_PER_ROUND = 16
_PLACES = 6
"""Routes that may be under way, for each that starts in a round."""
_CROWD = 50
_PATIENCE = 0.004
"""Seconds for which the loop may sit idle before a route that is not done loses its place."""
_KEEP_CLEAR = 0.05
_TICK = 0.002
_LEAST_IDLE = _TICK / 20
"""So that routes that hang give way even if the loop is never idle."""


class Turns:
    def __init__(self, start: Callable[[str], bool]) -> None:
        """`start` returns False if the route needs no turn after all."""
        self._start = start
        self._waiting: dict[str, int] = {}
        self._line: list[tuple[int, int, str]] = []
        self._arrivals = itertools.count()
        self._under_way: dict[str, tuple[int, float]] = {}
        self._gravities: Counter[int] = Counter()
        self._idle = 0.0
        """A clock that all but stands still while the loop computes: more routes would not help then."""
        self._timer: asyncio.TimerHandle | None = None
        self._per_round, self._started = 1, 0
        self._expected = 0, 0.0

    def __contains__(self, route: str) -> bool:
        return route in self._waiting

    def are_crowded(self) -> bool:
        return len(self._waiting) > _CROWD

    def ask(self, routes: Iterable[tuple[str, int]]) -> None:
        """Each with the gravity of its news. Graver news moves a waiting route up."""
        for route, gravity in routes:
            if gravity > self._waiting.get(route, -1):
                self._waiting[route] = gravity
                heapq.heappush(self._line, (-gravity, next(self._arrivals), route))
        if not self._under_way:
            self._per_round = 1
        self._admit(at_once=True)

    @contextmanager
    def expecting(self, gravity: int) -> Iterator[None]:
        """News so grave is being queued. Nothing lesser starts meanwhile, unless that takes long."""
        self._expected = gravity, machine.monotonic() + _KEEP_CLEAR
        try:
            yield
        finally:
            self._expected = 0, 0.0
            self._admit()

    def done(self, route: str) -> None:
        if place := self._under_way.pop(route, None):
            self._gravities[place[0]] -= 1
            self._admit()

    def _admit(self, *, at_once: bool = False) -> None:
        loop = asyncio.get_running_loop()
        while self._line and (at_once or self._started < self._per_round):
            negated, _, route = self._line[0]
            gravity = -negated
            current = self._waiting.get(route) == gravity
            if current and not self._has_place(gravity):
                self._timer = self._timer or loop.call_later(_TICK, self._tick, machine.cpu_time())
                return
            heapq.heappop(self._line)
            if current:
                del self._waiting[route]
                if self._start(route):
                    self._under_way[route] = gravity, self._idle
                    self._gravities[gravity] += 1
                    if not self._started:
                        # Two hops, so that the routes started in this round have taken their first step.
                        loop.call_soon(loop.call_soon, self._next_round, machine.monotonic())
                    self._started, at_once = self._started + 1, False

    def _has_place(self, gravity: int) -> bool:
        """Lesser news takes no place from graver news, and does not start beside it."""
        under_way, (expected, until) = self._gravities, self._expected
        if gravity < expected and machine.monotonic() < until:
            return False
        return under_way[gravity] < _PLACES * self._per_round and not any(
            count for other, count in under_way.items() if other > gravity
        )

    def _next_round(self, began: float) -> None:
        spent = machine.monotonic() - began
        if spent > 2 * _ROUND:
            self._per_round = max(1, self._per_round // 2)
        elif spent < _ROUND and self._started >= self._per_round:
            self._per_round = min(self._per_round + 1, _MOST_PER_ROUND)
        self._started = 0
        self._admit()

    def _tick(self, computed: float) -> None:
        # Not by the wall clock: time that other processes took from this one is no idleness.
        self._idle += max(_TICK - (machine.cpu_time() - computed), _LEAST_IDLE)
        self._timer, before = None, self._idle - _PATIENCE
        self._under_way = {route: place for route, place in self._under_way.items() if place[1] > before}
        self._gravities = Counter(gravity for gravity, _ in self._under_way.values())
        self._admit()
