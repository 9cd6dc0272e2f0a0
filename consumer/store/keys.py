"""The store's layout. The scripts in lua/ build the same names from the prefix."""

from dataclasses import dataclass
from functools import cached_property

FORMAT = 1
"""Raise this, with a migration, when an older keiho could no longer read what this one writes."""


@dataclass(frozen=True)
class Keys:
    prefix: str

    def realm(self, drill: bool) -> str:
        return f"{self.prefix}-drill" if drill else self.prefix

    def state(self, drill: bool) -> str:
        """Hash: the records of consumer.state.records, as JSON by name."""
        return f"{self.realm(drill)}:state"

    def version(self, drill: bool) -> str:
        """String: a token that every commit to the state replaces."""
        return f"{self.realm(drill)}:version"

    def events(self, drill: bool = False) -> str:
        """Stream: every event, in the field `event`."""
        return f"{self.realm(drill)}:events"

    def outbox(self, route: str) -> str:
        """Stream: ids of the payloads that wait for a route. It exists only while some do."""
        return f"{self.prefix}:outbox:{route}"

    def route_channel(self, route: str) -> str:
        return f"{self.prefix}-route.{route}"

    @property
    def lasting(self) -> list[str]:
        """What a backup holds, besides the outboxes: all but the format and what running daemons renew."""
        realms = [of(drill) for of in (self.state, self.version, self.events) for drill in (False, True)]
        feeds = self.meta, self.seen, self.pending, self.health
        queues = self.payloads, self.refs, self.busy, self.held, self.dead, self.progress, self.deferred
        routes = self.routes, self.snapshots, self.sent, self.failures
        return [*realms, *feeds, *queues, *routes, self.requests, self.inbox, self.history]

    @cached_property
    def fixed(self) -> list[str]:
        """Every key but the outboxes."""
        return [*self.lasting, self.format, self.replicas, self.lease, self.announced, self.calls]

    @property
    def wake_channel(self) -> str:
        """Tells other replicas of new work. The underscore keeps it out of `PSUBSCRIBE keiho*`."""
        return f"_{self.prefix}:wake"

    @property
    def format(self) -> str:
        """String: the format version."""
        return f"{self.prefix}:format"

    @property
    def meta(self) -> str:
        """Hash: how far the feeds have been read, and the day's downloads."""
        return f"{self.prefix}:meta"

    @property
    def seen(self) -> str:
        """Sorted set: entry URLs and content digests, by the time they were committed."""
        return f"{self.prefix}:seen"

    @property
    def pending(self) -> str:
        """Hash: entries whose download has failed, by URL."""
        return f"{self.prefix}:pending"

    @property
    def payloads(self) -> str:
        """Hash: each undelivered event's JSON, once however many routes it is for."""
        return f"{self.prefix}:payloads"

    @property
    def refs(self) -> str:
        """Hash: how many outbox entries and dead letters name each payload."""
        return f"{self.prefix}:refs"

    @property
    def busy(self) -> str:
        """Set: routes whose outbox exists."""
        return f"{self.prefix}:busy"

    @property
    def held(self) -> str:
        """Sorted set, the schedule: routes with nothing to send yet, by when something falls due."""
        return f"{self.prefix}:held"

    @property
    def routes(self) -> str:
        """Hash: each known route's fingerprints."""
        return f"{self.prefix}:routes"

    @property
    def snapshots(self) -> str:
        """Set: routes that are owed a snapshot."""
        return f"{self.prefix}:snapshots"

    @property
    def sent(self) -> str:
        """Hash: each route's last success, in Unix seconds."""
        return f"{self.prefix}:sent"

    @property
    def failures(self) -> str:
        """Hash: routes that are failing, behind, or refusing an event."""
        return f"{self.prefix}:trouble"

    @property
    def progress(self) -> str:
        """Hash: for each route, its queued events that are partly sent, aside, put off, or copied."""
        return f"{self.prefix}:progress"

    @property
    def deferred(self) -> str:
        """Hash: mails that an older release put off. They are moved into the outboxes."""
        return f"{self.prefix}:deferred"

    @property
    def requests(self) -> str:
        """Hash: the requests for an answer, by id. Only the replica with the lease writes it."""
        return f"{self.prefix}:requests"

    @property
    def inbox(self) -> str:
        """Hash: answers, receipts and drills that have yet to be entered in their requests."""
        return f"{self.prefix}:inbox"

    @property
    def history(self) -> str:
        """Stream: the records of history.py, which each daemon copies into its file."""
        return f"{self.prefix}:history"

    @property
    def calls(self) -> str:
        """Sorted set: the telephone calls of the last 15 minutes, each named by a hash of its number."""
        return f"{self.prefix}:calls"

    @property
    def dead(self) -> str:
        """Stream: dead letters."""
        return f"{self.prefix}:dead"

    @property
    def health(self) -> str:
        """Hash: the checks that are failing."""
        return f"{self.prefix}:health"

    @property
    def replicas(self) -> str:
        """Sorted set: running daemons, by the time their heartbeat runs out."""
        return f"{self.prefix}:replicas"

    @property
    def announced(self) -> str:
        """Hash: the routes that each running daemon has, without their URLs and secrets."""
        return f"{self.prefix}:announced"

    @property
    def lease(self) -> str:
        """String: the replica that polls JMA."""
        return f"{self.prefix}:lease"
