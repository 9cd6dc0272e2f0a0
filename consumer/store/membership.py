"""Which replicas are alive, and which of them polls JMA."""

import time
import uuid
import zlib
from dataclasses import dataclass
from datetime import UTC, datetime

from consumer.clock import Clock
from consumer.store.connection import Store

BEAT_SECONDS = 2
_TTL_SECONDS = 8


@dataclass(frozen=True)
class Pulse:
    leader: str = ""
    replicas: tuple[str, ...] = ()
    ready: bool = False
    """The leader has finished its first start or catch-up."""
    last_outage: str = ""
    failing: int = 0


class Membership:
    def __init__(self, store: Store, seat: str, clock: Clock) -> None:
        self._clock = clock
        self._store = store
        self._seat = f"{seat}-"
        self._alive_until = 0.0
        self.name = f"{seat}-{uuid.uuid4().hex[:8]}"
        self.pulse = Pulse()
        self.epoch = 0
        """Rises whenever this replica may have been taken for dead, and its routes taken over."""

    @property
    def alive(self) -> bool:
        return time.monotonic() < self._alive_until

    @property
    def leads(self) -> bool:
        return self.pulse.leader == self.name

    def prefers(self, route: str) -> bool:
        """Spreads the routes over the replicas. Any of them takes a route that is left waiting."""
        replicas = self.pulse.replicas
        return len(replicas) < 2 or replicas[zlib.crc32(route.encode()) % len(replicas)] == self.name

    async def beat(self) -> None:
        began = time.monotonic()
        plan = {
            "replica": self.name,
            "seat": self._seat,
            "ttl_ms": _TTL_SECONDS * 1000,
            "clock_ms": int(self._clock.now().timestamp() * 1000),
        }
        leader, rejoined, replicas, ready, outage, clock_ms, failing = await self._store.run(
            "heartbeat", plan
        )
        if rejoined or not self.alive:
            self.epoch += 1
        self._alive_until = began + _TTL_SECONDS - 1
        names = tuple(sorted(name.decode() for name in replicas))
        self.pulse = Pulse(leader.decode(), names, ready == leader, outage.decode(), failing)
        if not self.leads:
            # Only the leader hears JMA's clock.
            self._clock.observe(datetime.fromtimestamp(clock_ms / 1000, UTC))

    async def leave(self) -> None:
        self._alive_until = 0
        await self._store.run("leave", {"replica": self.name})
