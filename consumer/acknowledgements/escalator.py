"""Holds the requests on the replica with the lease, and adds their changes to its commits."""

import logging
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta

from consumer import metrics
from consumer.acknowledgements import life
from consumer.acknowledgements.draft import Draft
from consumer.clock import Clock
from consumer.events import ChangeEvent, Event, InForce, SnapshotEvent, fallback_of, is_drill
from consumer.routing.router import Router
from consumer.scheduler import TASK_ERRORS, paced
from consumer.settings.model import Ladder
from consumer.situation import Situation
from consumer.store import requests
from consumer.store.connection import Store, patiently
from consumer.store.journal import Commit
from consumer.store.requests import Answer, Drill, Reason, Request
from keiho.model import AcknowledgementState as State

log = logging.getLogger(__name__)

_KEPT_FOR = timedelta(days=1)
"""After its end. Longer while its kinds stand, or a snapshot would ask for them again."""


async def _nothing(_: Sequence[Request]) -> None:
    pass


class Escalator:
    def __init__(
        self, store: Store, clock: Clock, router: Callable[[], Router], situation: Callable[[], Situation]
    ) -> None:
        self._store, self._clock, self._router, self._situation = store, clock, router, situation
        self.requests: dict[str, Request] = {}
        """As stored. Only a commit that has been written changes them."""
        self.before_step: Callable[[Sequence[Request]], Awaitable[None]] = _nothing
        """Brings the answers that wait at other services into the inbox."""
        self._reviewed: object = None
        self._followed: Router | None = None
        self._over: set[str] = set()
        """The requests that have ended, and of which no kind stands any more."""

    async def load(self) -> None:
        self.requests = await requests.stored(self._store)
        # Only to learn which are over, before a check asks.
        await self._review(self._draft(), reloaded=True)

    @property
    def is_in_use(self) -> bool:
        return bool(self._router().ladders or self.requests)

    def unanswered(self) -> list[Request]:
        """Each route's latest request, if it went unanswered and the danger lasts."""
        latest = (found[-1] for found in _by_route(self.requests).values())
        return [each for each in latest if each.state is State.UNANSWERED and each.id not in self._over]

    async def accompany(self, commit: Commit) -> Commit:
        """The commit, with the requests that its alerts open or join."""
        if not (ladders := self._router().ladders):
            return commit
        try:
            rises = [[*_rises(event, routes, ladders)] async for event, routes in paced(commit.queued)]
            return await self._with_requests(commit, rises) if any(rises) else commit
        except Exception as error:
            # The alert must go out all the same. This fails the check `internal`.
            TASK_ERRORS.note(error)
            return commit

    async def _with_requests(
        self, commit: Commit, rises: Sequence[Sequence[tuple[str, list[InForce]]]]
    ) -> Commit:
        draft, marked = self._draft(), list[tuple[Event, tuple[str, ...]]]()
        if any(request.is_open for request in self.requests.values()):
            # A rise after an answer opens a new request, however lately the answer came.
            for note in (await patiently(lambda: requests.inbox(self._store))).values():
                if isinstance(note, Answer):
                    draft.enter(note)
        for request in self.requests.values():
            if request.route not in self._router().ladders:
                draft.follow_routes(draft.requests[request.id])
        earlier = _by_route(draft.requests)
        async for (event, routes), found in paced(zip(commit.queued, rises, strict=True)):
            asked = set()
            async for route, entries in paced(found):
                own = earlier.setdefault(route, [])
                risen = life.unasked(entries, own, in_snapshot=isinstance(event, SnapshotEvent))
                if risen and isinstance(event, ChangeEvent | SnapshotEvent):
                    alert, request_id = draft.rise(event, route, risen, own[-1].id if own else "")
                    own.append(draft.requests[request_id])
                    marked.append((alert, (route,)))
                    asked.add(route)
            if others := tuple(route for route in routes if route not in asked):
                marked.append((event, others))
        if any(request.is_open and not request.drill for request in draft.changed.values()):
            for request in self.requests.values():
                if request.drill:
                    draft.cancel(draft.requests[request.id], Reason.REAL_ALERT)
        return replace(commit, queued=[*draft.queued, *marked], requests=draft.changed)

    async def due(self) -> set[str]:
        """The requests whose next step may be taken, now that their answers have been read."""
        ladders, now = self._router().ladders, self._clock.now()
        waiting = (each for each in self.requests.values() if each.is_open and each.route in ladders)
        if due := [r for r in waiting if life.due_at(r, ladders[r.route]) <= now or life.is_ahead(r, now)]:
            await self.before_step(due)
        return {request.id for request in due}

    async def advance(self, due: set[str], version: str) -> Commit | None:
        """All that answers, time, the state and reloads bring about. `version` is that of the state."""
        notes = await patiently(lambda: requests.inbox(self._store))
        draft, news = self._draft(), (version, self._router(), self._situation().doubts)
        # The end of a drill comes after its rises.
        for note in sorted(filter(None, notes.values()), key=lambda n: isinstance(n, Drill) and not n.risen):
            draft.enter(note)
        # With nothing new, a thousand requests need no look at the state.
        if news != self._reviewed:
            await self._review(draft, reloaded=news[1] is not self._followed)
        moving = [r for r in (self.requests | draft.changed).values() if r.id in due or r.told < r.round]
        async for request in paced(moving):
            draft.escalate(request, is_due=request.id in due)
        old = self._clock.at_least() - _KEPT_FOR
        over = (draft.requests[request_id] for request_id in self._over)
        dropped = dict.fromkeys(each.id for each in over if each.ended_at and each.ended_at < old)
        # The field of an answer that came too late is left alone: a new answer may be taking its place.
        entered = [f for f in notes if f not in draft.requests or not draft.requests[f].can_be_answered]
        entered += (field for field, note in notes.items() if note is None)
        if draft.changed or dropped or entered:
            return Commit(queued=draft.queued, requests=draft.changed | dropped, entered=entered)
        self._reviewed, self._followed = news, news[1]
        return None

    async def _review(self, draft: Draft, *, reloaded: bool) -> None:
        over = set()
        async for request_id in paced(list(draft.requests)):
            if reloaded:
                draft.follow_routes(draft.requests[request_id])
            if (request := draft.requests[request_id]).is_open:
                draft.cancel_if_over(request)
            elif request.drill or not draft.stands(request):
                over.add(request_id)
        self._over = over

    def committed(self, commit: Commit) -> None:
        for request_id, request in commit.requests.items():
            if request is None:
                del self.requests[request_id]
                self._over.discard(request_id)
                continue
            before, self.requests[request_id] = self.requests.get(request_id), request
            if what := _move(before, request):
                log.info(
                    "Request %s of route %s%s: %s",
                    request_id,
                    request.route,
                    " (drill)" * request.drill,
                    what,
                )
                metrics.ACKNOWLEDGEMENTS.labels(what).inc(not request.drill)

    def _draft(self) -> Draft:
        return Draft(self.requests, self._router().scopes, self._situation(), self._clock.now())


def _rises(
    event: Event, routes: Sequence[str], ladders: Mapping[str, Ladder]
) -> Iterator[tuple[str, list[InForce]]]:
    if is_drill(event) or fallback_of(event):
        return
    for route in routes:
        if route in ladders and (risen := life.risen_in(event, ladders[route])):
            yield route, risen


def _by_route(found: Mapping[str, Request]) -> dict[str, list[Request]]:
    """The real ones. An open one comes last, and else the latest."""
    by_route: dict[str, list[Request]] = {}
    for request in sorted(found.values(), key=lambda each: (each.is_open, each.opened_at)):
        if not request.drill:
            by_route.setdefault(request.route, []).append(request)
    return by_route


def _move(before: Request | None, after: Request) -> str:
    if before is None:
        return "opened"
    return (
        after.state.value if after.state is not before.state or len(after.fired) > len(before.fired) else ""
    )
