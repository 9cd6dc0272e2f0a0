"""Which replicas are alive, and which of them polls JMA."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from consumer import machine
from consumer.clock import Clock
from consumer.i18n import tr
from consumer.store.connection import Store, StoreFormatError
from consumer.store.keys import FORMAT

BEAT_SECONDS = 2
_TTL_SECONDS = 8
_SEEN_REMEMBERED_SECONDS = 300


@dataclass(frozen=True)
class Heartbeat:
    leader: str = ""
    replicas: tuple[str, ...] = ()
    ready: bool = False
    """The leader has finished its first start or catch-up."""
    last_outage: str = ""
    failing: int = 0
    beats: int = 0
    """Of all replicas, ever."""
    rewound: bool = False
    """The store has forgotten this replica's previous heartbeat, and so all that came after it."""
    handed_over: bool = False
    """Another replica had the lease before this heartbeat."""
    unreadable: tuple[str, ...] = ()
    """The feeds that the leader cannot read."""
    last_commit: datetime | None = None
    """None until the state has been built."""


class Membership:
    def __init__(self, store: Store, seat: str, clock: Clock) -> None:
        self._clock = clock
        self._store = store
        self._seat = f"{seat}-"
        self._alive_until = self._alive_until_by_wall = 0.0
        self.name = f"{seat}-{machine.token(4)}"
        self.heartbeat = Heartbeat()
        self.epoch = 0
        """Rises whenever this replica may have been taken for dead, and its routes taken over."""
        self.lately_seen: dict[str, float] = {}
        """The latest seen marks, which outlive a store that is lost."""
        self._seen_since = str(machine.time() - _SEEN_REMEMBERED_SECONDS)

    @property
    def alive(self) -> bool:
        # The monotonic clock stands still while the machine is suspended.
        return machine.monotonic() < self._alive_until and machine.time() < self._alive_until_by_wall

    @property
    def leads(self) -> bool:
        return self.heartbeat.leader == self.name

    @property
    def holds_lease(self) -> bool:
        """Paused or cut off, a replica that last heard that it leads may no longer do so."""
        return self.alive and self.leads

    def prefers(self, route: str) -> bool:
        """Spreads the routes over the replicas. Any of them takes a route that is left waiting."""
        replicas = self.heartbeat.replicas
        return len(replicas) < 2 or replicas[zlib.crc32(route.encode()) % len(replicas)] == self.name

    async def beat(
        self,
        *,
        unreadable: Sequence[str] = (),
        just_read: bool = False,
        stalled: bool = False,
        watching: bool = False,
    ) -> None:
        """A leader names the feeds that it cannot read; a replica that has just read those takes over.

        A leader that is `stalled`, as by a full store, is not ready in the eyes of the others.
        Raises StoreFormatError once a newer keiho has converted the store.
        """
        began, began_by_wall = machine.monotonic(), machine.time()
        plan = {
            "replica": self.name,
            "seat": self._seat,
            "alive": self.alive,
            "format": str(FORMAT),
            "ttl_ms": _TTL_SECONDS * 1000,
            "clock_ms": self._clock.sure and int(self._clock.now().timestamp() * 1000),
            "unreadable": " ".join(unreadable),
            "just_read": just_read,
            "stalled": stalled,
            "watching": watching and not stalled,
            "seen_since": self._seen_since,
        }
        reply = await self._store.run("heartbeat", plan)
        if isinstance(reply, bytes):
            raise StoreFormatError(tr("the store"), reply.decode(errors="replace"))
        leader, rejoined, replicas, ready, outage, clock_ms, failing, beats, feeds, seeded, *rest = reply
        seen, marks, last_leader = rest
        if seen:
            self._remember(marks, seen.decode())
        rewound = beats <= self.heartbeat.beats
        if rejoined or rewound or not self.alive:
            self.epoch += 1
        self._alive_until = began + _TTL_SECONDS - 1
        self._alive_until_by_wall = began_by_wall + _TTL_SECONDS - 1
        names = tuple(sorted(name.decode() for name in replicas))
        last_commit = None
        if seeded:
            last_commit = _time(float(seen)) if seen else datetime.fromisoformat(seeded.decode())
        self.heartbeat = Heartbeat(
            leader=leader.decode(),
            replicas=names,
            ready=ready == leader,
            last_outage=outage.decode(),
            failing=failing,
            beats=beats,
            rewound=rewound,
            handed_over=last_leader != leader,
            unreadable=tuple(feeds.decode().split()),
            last_commit=last_commit,
        )
        if clock_ms and not self.leads:
            # Only the leader hears JMA's clock.
            self._clock.follow(_time(clock_ms / 1000))

    def _remember(self, marks: Sequence[bytes], newest: str) -> None:
        # Marks are dated in whole seconds, so the newest second is read twice.
        self._seen_since = f"({newest}" if self._seen_since.lstrip("(") == newest else newest
        if marks:
            oldest = float(newest) - _SEEN_REMEMBERED_SECONDS
            self.lately_seen = {mark: at for mark, at in self.lately_seen.items() if at > oldest}
            self.lately_seen |= dict.fromkeys(map(bytes.decode, marks), float(newest))

    async def leave(self) -> None:
        self._alive_until = 0
        await self._store.run("leave", {"replica": self.name})


def _time(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
