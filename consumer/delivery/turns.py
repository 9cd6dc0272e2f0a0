"""Starts waiting routes a few at a time, the gravest news first.

That keeps each round of the event loop short, and lets routes to one host reuse its connections.
"""

import asyncio
import heapq
import itertools
import time
from collections.abc import Callable, Iterable

_PLACES = 24
_PATIENCE = 0.01
"""Seconds for which the process may sit idle before a route that is not done loses its place."""


class Turns:
    def __init__(self, start: Callable[[str], bool]) -> None:
        """`start` returns False if the route needs no turn after all."""
        self._start = start
        self._waiting: dict[str, int] = {}
        self._line: list[tuple[int, int, str]] = []
        self._arrivals = itertools.count()
        self._under_way: dict[str, tuple[int, float]] = {}
        self._timer: asyncio.TimerHandle | None = None

    def __contains__(self, route: str) -> bool:
        return route in self._waiting

    def ask(self, routes: Iterable[tuple[str, int]]) -> None:
        """Each with the gravity of its news. Graver news moves a waiting route up."""
        for route, gravity in routes:
            if gravity > self._waiting.get(route, -1):
                self._waiting[route] = gravity
                heapq.heappush(self._line, (-gravity, next(self._arrivals), route))
        self._admit()

    def done(self, route: str) -> None:
        if self._under_way.pop(route, None):
            self._admit()

    def _admit(self) -> None:
        while self._line:
            negated, _, route = self._line[0]
            gravity = -negated
            current = self._waiting.get(route) == gravity
            # Lesser news takes no place from graver news.
            if current and sum(other >= gravity for other, _ in self._under_way.values()) >= _PLACES:
                self._timer = self._timer or asyncio.get_running_loop().call_later(
                    _PATIENCE / 2, self._expire
                )
                return
            heapq.heappop(self._line)
            if current:
                del self._waiting[route]
                if self._start(route):
                    self._under_way[route] = gravity, _idle_time()

    def _expire(self) -> None:
        self._timer, before = None, _idle_time() - _PATIENCE
        self._under_way = {route: place for route, place in self._under_way.items() if place[1] > before}
        self._admit()


def _idle_time() -> float:
    """A clock that stands still while this thread computes: more routes at once would not help then."""
    return time.monotonic() - time.thread_time()
