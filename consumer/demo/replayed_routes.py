"""What each route of a configuration would be sent, and when, on the telegrams' own clock."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

from msgspec.structs import replace

from consumer.acknowledgements.life import risen_in
from consumer.delivery.quiet import Holds, starts_period
from consumer.delivery.sinks.composing import sharing_a_message
from consumer.events import AnswerWanted, ChangeEvent
from consumer.routing.router import Router, Scope
from consumer.settings.model import Route, SinkName
from consumer.state.draft import News
from consumer.state.replay import Replay
from consumer.wording.layouts import worth_telling
from handlers.registry import Parsed


class Sent(NamedTuple):
    scope: Scope
    events: list[ChangeEvent]
    at: datetime
    held: bool


def is_chat(route: Route) -> bool:
    return route.is_for_people and route.sink is not SinkName.STDOUT


class ReplayedRoutes:
    def __init__(self, router: Router, replay: Replay) -> None:
        self._router, self._replay = router, replay
        self._waiting: dict[str, list[ChangeEvent]] = {name: [] for name in router.scopes}
        self._last_news: dict[str, datetime] = {}
        self._due: dict[str, datetime] = {}
        self.events = 0

    def play(self, telegrams: Iterable[Parsed]) -> Iterator[Sent]:
        """Each message, while the replay's state is that of its time. What is still held comes last."""
        for parsed in telegrams:
            yield from self._wait(parsed.origin.issued_at)
            yield from self._queue(self._replay.take(parsed))
        while self._due:
            yield from self._wait(min(self._due.values()))

    def _wait(self, until: datetime) -> Iterator[Sent]:
        while times := [time for time in (*self._due.values(), *self._sweeps()) if time <= until]:
            now = min(times)
            yield from self._queue(self._replay.advance(now))
            for name in [name for name, due in self._due.items() if due <= now]:
                yield from self._send(name, now, None)

    def _sweeps(self) -> Iterator[datetime]:
        return filter(None, (state.next_due() for state in self._replay.states.values()))

    def _queue(self, news: Iterable[News]) -> Iterator[Sent]:
        for item in news:
            self.events += bool(item.event.data.changes)
            for event, names in self._router.select(item):
                for name in names:
                    if (route := self._router.scopes[name].route).changes:
                        self._waiting[name].append(own := _asking(event, route))
                        yield from self._send(name, self._replay.now, own)

    def _send(self, name: str, now: datetime, fresh: ChangeEvent | None) -> Iterator[Sent]:
        scope, waiting = self._router.scopes[name], self._waiting[name]
        holds = Holds.at(scope.route, self._last_news.get(name), now)
        kept = set(holds.kept_back(waiting))
        self._waiting[name] = [event for n, event in enumerate(waiting) if n in kept]
        self._due.pop(name, None)
        if kept and holds.until:
            self._due[name] = holds.until
        passing = [event for n, event in enumerate(waiting) if n not in kept]
        while passing:
            count = len(sharing_a_message(passing))
            events, passing = passing[:count], passing[count:]
            if is_chat(scope.route) and not any(map(worth_telling, events)):
                continue
            if any(map(starts_period, events)):
                self._last_news[name] = now
            yield Sent(scope, events, now, held=events[0] is not fresh)


def _asking(event: ChangeEvent, route: Route) -> ChangeEvent:
    """Marked as the daemon marks an alert that wants an answer, since that never waits."""
    if event.data.telegram.drill or not (route.acknowledge and risen_in(event, route.acknowledge)):
        return event
    wanted = AnswerWanted(id=event.id, route=route.name, round=1)
    return replace(event, data=replace(event.data, acknowledgement=wanted))
