"""Notices a socket that is up, but leaves telegrams to the feeds."""

from collections import Counter, deque

from consumer import machine

_GRACE_SECONDS = 3
"""For the pushed copy to be read, should the feed's have come at the same moment."""
_IN_A_ROW = 3
_TOLD_FOR_SECONDS = 6 * 3600
_DIGESTS_REMEMBERED = 20_000
_CLASSIFICATION_BY_PREFIX = {
    "telegram.earthquake": ("VTSE", "VXSE", "VYSE"),
    "telegram.volcano": ("VFVO",),
    "telegram.forecast": ("VPFD", "VPFW"),
    "telegram.scheduled": ("VPZU",),
    "telegram.weather": ("",),
}


def classification_of(code: str) -> str:
    return next(name for name, prefixes in _CLASSIFICATION_BY_PREFIX.items() if code.startswith(prefixes))


class Misses:
    """Counts misses in a row for each type, each classification and in all: any of them may have stopped."""

    def __init__(self) -> None:
        self._known: dict[str, None] = {}
        self._awaited: deque[tuple[float, str, str]] = deque()
        self._in_a_row: Counter[str] = Counter()
        self._latest: dict[str, float] = {}

    def pushed(self, code: str, digest: str) -> None:
        self._count()
        if self._is_new(digest):
            for group in _groups(code):
                del self._in_a_row[group]

    def fed(self, code: str, digest: str) -> None:
        self._awaited.append((machine.monotonic(), code, digest))

    def forget(self) -> None:
        """A dead line explains them, so the next socket starts with none."""
        self._awaited.clear()
        self._in_a_row.clear()

    def persist(self) -> bool:
        self._count()
        since = machine.monotonic() - _TOLD_FOR_SECONDS
        return any(n >= _IN_A_ROW and self._latest[group] > since for group, n in self._in_a_row.items())

    def _count(self) -> None:
        while self._awaited and machine.monotonic() - self._awaited[0][0] > _GRACE_SECONDS:
            at, code, digest = self._awaited.popleft()
            if self._is_new(digest):
                self._in_a_row.update(_groups(code))
                self._latest.update(dict.fromkeys(_groups(code), at))

    def _is_new(self, digest: str) -> bool:
        is_new, self._known[digest] = digest not in self._known, None
        if len(self._known) > _DIGESTS_REMEMBERED:
            del self._known[next(iter(self._known))]
        return is_new


def _groups(code: str) -> tuple[str, ...]:
    return code, classification_of(code), "all"
