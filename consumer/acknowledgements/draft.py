"""One commit's changes to the requests, and the events that tell of them. It does no I/O."""

from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime

from msgspec.structs import replace

from consumer import machine
from consumer.acknowledgements import life
from consumer.events import (
    AnswerWanted,
    ChangeEvent,
    Event,
    InForce,
    SnapshotEvent,
    event_id,
)
from consumer.routing.scope import Scope
from consumer.settings.model import Ladder
from consumer.situation import Situation
from consumer.store.known_routes import destination_of
from consumer.store.requests import Answer, Drill, Note, Reason, Receipt, Request, Silenced
from consumer.wording.acknowledgement import event_of
from keiho.model import AcknowledgementState as State


class Draft:
    def __init__(
        self,
        requests: Mapping[str, Request],
        scopes: Mapping[str, Scope],
        situation: Situation,
        now: datetime,
    ) -> None:
        self.changed: dict[str, Request] = {}
        self.queued: list[tuple[Event, tuple[str, ...]]] = []
        self.requests = ChainMap(self.changed, requests)  # type: ignore[arg-type]
        self._scopes, self._situation, self._now = scopes, situation, now

    def ladder_of(self, route: str) -> Ladder | None:
        return self._scopes[route].route.acknowledge if route in self._scopes else None

    def rise(
        self, event: ChangeEvent | SnapshotEvent, route: str, risen: Sequence[InForce], request_id: str
    ) -> tuple[Event, str]:
        """Opens a request, or joins that one if it is open. Returns the marked event and the id."""
        request = self.requests.get(request_id)
        if request and request.is_open and (ladder := self.ladder_of(route)):
            request = life.joined(request, ladder, risen, self._now)
        else:
            request = life.opened(self._new_id(event.id, route), machine.token(), route, risen, self._now)
        self._put(request)
        wanted = AnswerWanted(id=request.id, route=route, round=request.round)
        data = replace(event.data, acknowledgement=wanted)
        return replace(event, id=event_id(event.id, wanted), data=data), request.id

    def enter(self, note: Note) -> None:
        request = self.requests.get(note.request)
        if isinstance(note, Drill):
            self._enter_drill(note, request)
        elif request is None:
            return
        elif isinstance(note, Answer):
            if (answered := request.with_answer(note)) is not request:
                self._tell(answered, answered.asked)
        elif isinstance(note, Silenced):
            self._put(
                replace(request, receipts=tuple(r for r in request.receipts if r.receipt != note.receipt))
            )
        else:
            self._enter_receipt(note, request)

    def _enter_receipt(self, note: Receipt, request: Request) -> None:
        if note.receipt and note not in request.receipts:
            request = replace(request, receipts=(*request.receipts, note))
        if note.route in self._scopes and note.route not in request.asked:
            # A fallback, which was sent a copy.
            request = life.asking(request, [note.route])
            if not request.is_open:
                self._tell(request, [note.route])
        self._put(request)

    def _enter_drill(self, note: Drill, request: Request | None) -> None:
        if not note.risen:
            self.cancel(request, Reason.DRILL_STOPPED)
        elif not (ladder := self.ladder_of(note.route)):
            return
        elif request is None:
            request = life.opened(note.request, machine.token(), note.route, note.risen, self._now)
            self._put(replace(request, drill=True))
        elif request.is_open:
            self._put(life.joined(request, ladder, note.risen, self._now))

    def cancel(self, request: Request | None, reason: str = "") -> None:
        """One that has been reported as unanswered is not told of again."""
        if request and request.can_be_answered:
            self._tell(
                life.ended(request, State.CANCELLED, self._now, reason), request.asked * request.is_open
            )

    def follow_routes(self, request: Request) -> None:
        """After a reload or a restart, routes may have been renamed or removed."""
        names = {name: heir for name in request.asked if (heir := self._heir(request, name))}
        request = self._put(life.renamed(request, names))
        if request.can_be_answered and not self.ladder_of(request.route):
            self.cancel(request, Reason.RECONFIGURED)

    def _heir(self, request: Request, name: str) -> str | None:
        if name in self._scopes or name not in request.destinations:
            return None
        for new, scope in self._scopes.items():
            is_alike = new not in request.asked and destination_of(scope.route) == request.destinations[name]
            if is_alike and (name != request.route or self._may_take_over(scope, request)):
                return new
        return None

    def _may_take_over(self, scope: Scope, request: Request) -> bool:
        """Several routes may lead to one receiver."""
        rivals = (each for each in self.requests.values() if each.is_open and each.drill == request.drill)
        is_free = not request.is_open or all(each.route != scope.route.name for each in rivals)
        return bool(scope.route.acknowledge) and is_free and any(map(scope.covers, request.causes))

    def stands(self, request: Request) -> bool:
        if not (ladder := self.ladder_of(request.route)):
            return False
        # A thousand requests must not each look through their places after every telegram.
        scope, cells = self._scopes[request.route], self._situation.state.cells
        if any(life.is_unchanged(cause, ladder, cells) and scope.covers(cause) for cause in request.causes):
            return True
        return life.still_stands(request, ladder, self._situation.of(scope).in_force)

    def cancel_if_over(self, request: Request) -> None:
        """Only for an open request whose route has a ladder."""
        scope, ladder = self._scopes[request.route], self.ladder_of(request.route)
        if request.drill or not ladder or not life.can_be_cancelled(request):
            return
        if not (self.stands(request) or self._situation.passing_doubts(scope)):
            fell = all(
                scope.covers(cause) and life.reaches(ladder, cause, cause.kind) for cause in request.causes
            )
            self.cancel(request, "" if fell else Reason.RECONFIGURED)

    def escalate(self, request: Request, *, is_due: bool) -> None:
        """Takes the steps that are due, and tells of a further rise. Each route hears of both at once."""
        if not (request.is_open and (ladder := self.ladder_of(request.route))):
            return
        request = life.on_this_clock(request, self._now)
        after, to = life.stepped(request, ladder, self._now) if is_due else (request, [])
        others = [name for name in request.asked[1:] if request.told < request.round and name not in to]
        after = replace(after, told=request.round)
        # A step names those who have not answered, which its own route has had no chance to.
        self._tell(replace(after, asked=request.asked), to)
        self._tell(replace(after, reason=Reason.RISE), others)
        self._put(after)
        if is_due and life.due_at(after, ladder) <= self._now:
            self._tell(life.ended(after, State.UNANSWERED, self._now), after.asked)

    def _new_id(self, cause: str, route: str) -> str:
        """Short enough to type, and the same on every replica."""
        while (cause := event_id(cause, route))[:8] in self.requests:
            pass
        return cause[:8]

    def _put(self, request: Request) -> Request:
        known = {
            name: destination_of(self._scopes[name].route) for name in request.asked if name in self._scopes
        }
        # A route that has just been renamed is found again by its destination.
        earlier = {name: to for name, to in request.destinations.items() if name in request.asked}
        request = replace(request, destinations=earlier | known)
        if request != self.requests.get(request.id):
            self.changed[request.id] = request
        return request

    def _tell(self, request: Request, routes: Iterable[str]) -> None:
        """Stores the request, and queues its state for those routes."""
        self._put(request)
        if to := tuple(dict.fromkeys(name for name in routes if name in self._scopes)):
            event = event_of(request, self._scopes.get(request.route), self._situation, self._now)
            self.queued.append((event, to))
