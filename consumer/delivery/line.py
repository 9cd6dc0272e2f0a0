"""The routes that wait to be started, the gravest news first."""

import heapq
import itertools


class Line:
    def __init__(self) -> None:
        self._gravities: dict[str, int] = {}
        self._heap: list[tuple[int, int, str]] = []
        self._arrivals = itertools.count()

    def __len__(self) -> int:
        return len(self._gravities)

    def add(self, route: str, gravity: int) -> None:
        """Graver news moves a waiting route up."""
        if gravity > self._gravities.get(route, -1):
            self._gravities[route] = gravity
            heapq.heappush(self._heap, (-gravity, next(self._arrivals), route))

    def gravest(self) -> int:
        """-1 if none waits."""
        while self._heap and self._gravities.get(self._heap[0][2]) != -self._heap[0][0]:
            heapq.heappop(self._heap)
        return -self._heap[0][0] if self._heap else -1

    def take(self, most: int) -> dict[str, int]:
        """The next routes, each with its gravity."""
        taken: dict[str, int] = {}
        while len(taken) < most and self.gravest() >= 0:
            route = heapq.heappop(self._heap)[2]
            taken[route] = self._gravities.pop(route)
        return taken
