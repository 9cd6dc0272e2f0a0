"""Copies from a failing route's outbox into that of its fallback."""

from collections.abc import Sequence
from typing import ClassVar, Self

from msgspec import Struct

from consumer.events import decode, encode
from consumer.store.connection import Store
from consumer.store.history import Written, alert_of
from consumer.store.outboxes import CLAIM_SIZE, OutboxEntry, Progress, decode_progress
from consumer.store.wakes import Wake
from handlers.model import Severity


class OwedSnapshot(Struct, frozen=True):
    """One of the first route's places, for the second."""

    RECOVERED: ClassVar = "closing"
    REPLACED: ClassVar = "replaced"
    REMOVED: ClassVar = "removed"

    second: str
    first: str
    ended: str = ""
    """Why it is the last that the second gets in the first's place, if it is."""

    @property
    def member(self) -> str:
        """As it stands in the set `snapshots`. No route's name holds a line break."""
        return f"{self.second}\n{self.first}\n{self.ended}"

    @classmethod
    def of(cls, member: str) -> Self | None:
        words = member.split("\n")
        return cls(*words) if len(words) == 3 else None


class Copies(Struct, frozen=True):
    route: str
    to: str
    after: str
    """The last entry that was copied before. If that has moved, nothing is written."""
    up_to: str
    owed: str


async def read_uncopied(store: Store, route: str) -> tuple[str, list[OutboxEntry], dict[str, Progress]]:
    """The last entry that was copied, those that follow it, and the route's progress."""
    copied, progress = await store.call("HMGET", store.keys.progress, f"{route}\ncopied", route)
    after = (copied or b"0-0").decode()
    found = await store.call("XRANGE", store.keys.outbox(route), f"({after}", "+", "COUNT", CLAIM_SIZE)
    entries = [OutboxEntry(entry.decode(), fields[b"payload"].decode()) for entry, fields in found]
    return after, entries, decode_progress(progress or b"")


async def write_copies(store: Store, copies: Copies, payloads: Sequence[tuple[str, bytes]]) -> None:
    wake = encode(Wake(routes={copies.to: Severity.EMERGENCY.rank})).decode()
    plan = {"copies": copies, "payloads": [payload for payload, _ in payloads], "wake": wake}
    alerts = [alert_of(decode(body), [copies.to], payload) for payload, body in payloads]
    plan["record"] = encode(Written(alerts=alerts)).decode()
    await store.run("copy", plan, *(body for _, body in payloads), outboxes=[copies.route, copies.to])
