"""All that a run leaves for the checker: what was issued, configured, broken and heard, and when.

Nothing in this folder imports the daemon. Times are true Unix seconds.
"""

import bisect
import json
import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone
from functools import cached_property
from typing import NamedTuple

from tests.chaos.oracle import SEVERITIES, Change, cell_of, changes_of

JST = timezone(timedelta(hours=9))
WARNING = SEVERITIES.index("warning")
STALLS = ("down", "store", "store lost", "reload")
"""The kinds of fault under which nothing need be committed or delivered."""


def clock(at):
    return f"{datetime.fromtimestamp(at, JST):%T}"


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


@dataclass(eq=False)
class Fault:
    kind: str
    target: str
    how: object
    start: float
    end: float = math.inf

    def __str__(self):
        end = clock(self.end) if math.isfinite(self.end) else "the end"
        return f"{clock(self.start)} to {end}: {self.kind} {self.target} {self.how or ''}".rstrip()


def overlap(faults, start, end):
    return any(fault.start <= end and start <= fault.end for fault in faults)


def deadline(faults, start, grace):
    """The first time by which `grace` seconds in a row have passed without any of the faults."""
    for fault in sorted(faults, key=lambda fault: fault.start):
        if fault.start <= start + grace:
            start = max(start, fault.end)
    return start + grace


def earliest(faults, end, grace):
    """The reverse: how old news may be that arrives at `end`."""
    for fault in sorted(faults, key=lambda fault: -fault.end):
        if fault.end >= end - grace:
            end = min(end, fault.start)
    return end - grace


@dataclass(frozen=True)
class Route:
    """A route's keys, as the checker understands them."""

    name: str
    towns: tuple[str, ...] = ()
    products: tuple[str, ...] = ()
    hazard: str = ""
    least: str = "warning"
    least_landslide: str = ""
    changes: bool = True
    health: bool = False
    quiet: tuple[float, float, str] | None = None
    """From, until, below."""
    batch: tuple[float, str] | None = None
    """Every, below."""
    reports: tuple[float, ...] = ()
    fallback: str = ""
    url_suffix: str = ""
    as_sites: bool = False

    def wants(self, cell, severity):
        least = (cell.hazard == "landslide" and self.least_landslide) or self.least
        return self.follows(cell) and severity >= SEVERITIES.index(least)

    def follows(self, cell):
        return (
            (cell.product in self.products if self.products else cell.product != "marine")
            and self.hazard in ("", cell.hazard)
            and (not self.towns or cell.area in self.towns)
        )


class Version(NamedTuple):
    route: Route | None
    """None once it is removed."""
    earliest: float
    latest: float
    """The reload took effect between these times."""


@dataclass(eq=False)
class Line:
    """A receiver, with the routes that have led to it."""

    name: str
    sink: str
    versions: list[Version]
    heard: list = field(default_factory=list)
    refused: list = field(default_factory=list)
    """As (status, heard)."""
    shown: list = field(default_factory=list)
    """MQTT's other messages, as (time, topic, payload)."""
    address: str = ""
    """One of a mail route's."""

    @property
    def route(self):
        return self.versions[-1].route

    @property
    def names(self):
        return {version.route.name for version in self.versions if version.route}

    @cached_property
    def events(self):
        """But for the steps and ends of requests, which `answers.py` reads."""
        found = ((heard.at, json.loads(heard.text)) for heard in self.heard)
        return [(at, event) for at, event in found if event["type"] != "keiho.acknowledgement"]

    def routes(self, start, end=None):
        """Each that may have been in force then."""
        ends = [*(version.latest for version in self.versions[1:]), math.inf]
        found = zip(self.versions, ends, strict=True)
        return [v.route for v, until in found if v.earliest <= (end or start) and start <= until]

    def must_hear(self, told):
        return all(_passes(route, told.change) for route in self.routes(told.at))

    def may_hear(self, told):
        return any(_passes(route, told.change) for route in self.routes(told.at))


def _passes(route, change):
    return route and route.changes and route.wants(change.cell, change.severity)


class Told(NamedTuple):
    """A change in the store's stream."""

    change: Change
    position: int
    at: float


class Kind(NamedTuple):
    code: str
    severity: int


def picture_of(entries):
    return {cell_of(e): Kind(e["kind"]["code"], SEVERITIES.index(e["kind"]["severity"])) for e in entries}


def apply(picture, change):
    picture.pop(change.cell, None)
    if change.after:
        picture[change.cell] = Kind(change.after, change.severity_after)


@dataclass(eq=False)
class Passage:
    """How one telegram reached the daemons, or failed to."""

    scene: object
    series: object
    feed: str
    listed: float = math.inf
    wrong: list[float] = field(default_factory=list)
    served: list[float] = field(default_factory=list)
    """The times of wrong answers, and of right ones."""
    pushed: float = math.inf
    socket: int | None = None

    @property
    def issued(self):
        return self.scene.telegram.issued_at.timestamp()

    @property
    def arrived(self):
        return min(self.pushed, *self.served[:1], math.inf)


@dataclass
class Record:
    settings: dict
    replicas: int
    scenes: list = field(default_factory=list)
    known: int = 0
    """So many scenes came before the first start."""
    passages: list[Passage] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    stream: list = field(default_factory=list)
    rollbacks: list[tuple[float, float]] = field(default_factory=list)
    """When the store was copied, and when it went back to that copy."""
    dead_letters: list = field(default_factory=list)
    pings: list[float] = field(default_factory=list)
    answers: list = field(default_factory=list)
    """Of the API's `/state`, as (time, body)."""
    read: list = field(default_factory=list)
    """What a reader of Japanese saw of keiho's health, as (time, text or JSON)."""
    duty: object = None
    """An `answers.Duty`, if a route wants answers."""
    start: float = 0
    end: float = 0
    findings: list = field(default_factory=list)
    held: Counter = field(default_factory=Counter)
    """How often each promise was put to the test."""

    def require(self, promise, kept, at, what):
        """`what` may be a function, to spare its words."""
        self.held[promise] += 1
        if not kept:
            self.findings.append((at, promise, what() if callable(what) else what))

    def of_kind(self, *kinds, target=None):
        return [f for f in self.faults if f.kind in kinds and target in (None, f.target)]

    def delays(self, line):
        """The faults that may hold up what is queued for it."""
        own = self.of_kind("receiver", target=line.name) + self.of_kind("address", target=line.address)
        return self.of_kind(*STALLS) + own + self.of_kind("queue lost", target=line.name)

    def losses(self, line):
        return self.of_kind("store lost") + self.of_kind("queue lost", target=line.name)

    def may_be_lost(self, line, at, by):
        """Whether what was queued for it then, and due by then, may have gone with the store's keys."""
        return overlap(self.losses(line), at, by)

    @cached_property
    def told(self):
        return [
            Told(change, position, at)
            for position, (at, event) in enumerate(self.stream)
            for change in changes_of(event)
        ]

    @cached_property
    def _states(self):
        """What keiho held after each event of the stream."""
        states, picture, rollbacks = [], {}, list(self.rollbacks)
        for at, event in self.stream:
            while rollbacks and rollbacks[0][1] < at:
                copied = bisect.bisect(self.stream, rollbacks.pop(0)[0], key=lambda entry: entry[0])
                picture = states[copied - 1]
            picture = dict(picture)
            if event["type"] == "keiho.snapshot":
                picture = picture_of(event["data"]["in_force"])
            for change in changes_of(event):
                apply(picture, change)
            states.append(picture)
        return states

    def states(self, start, end, *, from_position=0):
        """Each picture that keiho held between those times. `stream.py` holds them against JMA's."""
        first, last = (bisect.bisect(self.stream, at, key=lambda entry: entry[0]) for at in (start, end))
        return self._states[max(first - 1, from_position, 0) : max(last, 1)]

    def issued(self, by):
        """The kind's code, or None, that JMA had last given each cell by then."""
        passages = (passage for passage in self.passages if passage.issued <= by)
        return {cell: code for passage in passages for cell, code in passage.scene.says.items()}

    @cached_property
    def told_by_cell(self):
        found = defaultdict(list)
        for told in self.told:
            found[told.change.cell].append(told)
        return found

    def doubt(self, towns, start, end):
        """Why keiho must have known all that while that it could not be sure of these towns, if it must."""
        if overlap(self.of_kind(*STALLS, "replica"), start - 20, end):
            return None
        # A check must have failed by then. With a socket, alerts may still come.
        patience = self.settings["unreachable_after"] + 100
        for fault in self.of_kind("feeds"):
            undisturbed = not overlap(self.of_kind(*STALLS, "replica"), fault.start, end)
            covers = fault.start + patience <= start and end <= fault.end
            if covers and undisturbed and fault.target in ("all", "extra") and not self.settings["pushed"]:
                return str(fault)
        for passage in self._owed:
            concerns = any(cell.product == "warning" and cell.area in towns for cell in passage.scene.says)
            if concerns and passage.wrong[0] + 15 <= start and end < self._relieved[passage]:
                return f"{passage.scene.telegram.name} could not be had"
        return None

    @cached_property
    def _owed(self):
        return [passage for passage in self.passages if len(passage.wrong) > 1]

    @cached_property
    def _relieved(self):
        """When each arrived, or anything newer that speaks for its cells."""
        return {
            one: min(
                other.arrived
                for other in self.passages
                if other.issued >= one.issued and (other.series is one.series or other.scene.restates)
            )
            for one in self._owed
        }
