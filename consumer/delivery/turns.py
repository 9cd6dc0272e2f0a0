"""Starts waiting routes a few at a time, the gravest news first.

One starts in each round of the event loop at most: graver news needs dozens of rounds to get out, and a
cold route adds up to 4 ms to one. Being few, routes to one host also reuse its connections.
"""

import asyncio
import heapq
import itertools
import time
from collections.abc import Callable, Iterable

_PLACES = 6
_PATIENCE = 0.004
"""Seconds for which the loop may sit idle before a route that is not done loses its place."""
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
        self._idle = 0.0
        """A clock that all but stands still while the loop computes: more routes would not help then."""
        self._timer: asyncio.TimerHandle | None = None
        self._started_this_round: asyncio.Handle | None = None

    def __contains__(self, route: str) -> bool:
        return route in self._waiting

    def ask(self, routes: Iterable[tuple[str, int]]) -> None:
        """Each with the gravity of its news. Graver news moves a waiting route up."""
        for route, gravity in routes:
            if gravity > self._waiting.get(route, -1):
                self._waiting[route] = gravity
                heapq.heappush(self._line, (-gravity, next(self._arrivals), route))
        self._admit(at_once=True)

    def done(self, route: str) -> None:
        if self._under_way.pop(route, None):
            self._admit()

    def _admit(self, *, at_once: bool = False) -> None:
        loop = asyncio.get_running_loop()
        while self._line and (at_once or not self._started_this_round):
            negated, _, route = self._line[0]
            gravity = -negated
            current = self._waiting.get(route) == gravity
            if current and not self._has_place(gravity):
                self._timer = self._timer or loop.call_later(_TICK, self._tick, time.thread_time())
                return
            heapq.heappop(self._line)
            if current:
                del self._waiting[route]
                if self._start(route):
                    self._under_way[route] = gravity, self._idle
                    self._started_this_round = self._started_this_round or loop.call_soon(self._next_round)
                    return

    def _has_place(self, gravity: int) -> bool:
        """Lesser news takes no place from graver news, and does not start beside it."""
        others = [other for other, _ in self._under_way.values() if other >= gravity]
        return len(others) < _PLACES and all(other == gravity for other in others)

    def _next_round(self) -> None:
        self._started_this_round = None
        self._admit()

    def _tick(self, computed: float) -> None:
        # Not by the wall clock: time that other processes took from this one is no idleness.
        self._idle += max(_TICK - (time.thread_time() - computed), _LEAST_IDLE)
        self._timer, before = None, self._idle - _PATIENCE
        self._under_way = {route: place for route, place in self._under_way.items() if place[1] > before}
        self._admit()
