"""What all sinks that write to people share: pacing, digests, mentions and resuming after a failure."""

from abc import abstractmethod
from collections import deque
from collections.abc import Awaitable, Callable, Hashable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import takewhile
from typing import ClassVar

from consumer import machine
from consumer.codes import text_of
from consumer.delivery.sink import (
    DeliveryError,
    Parcel,
    RefusedError,
    RejectedError,
    Sink,
    Surroundings,
    TooLargeError,
    TryAgainError,
)
from consumer.delivery.sinks.accounts import shared
from consumer.delivery.sinks.composing import message_for, one_message
from consumer.delivery.sinks.http import NotConnectedError
from consumer.delivery.sinks.pace import Limit, Pace
from consumer.delivery.sinks.pages import paginate
from consumer.events import ChangeEvent, Event, as_sent_at, is_drill
from consumer.routing.router import Scope
from consumer.settings.model import Route
from consumer.store.wakes import gravity
from consumer.wording.layouts import worth_telling
from consumer.wording.view import Message, for_rise

_GATHER_LATE_FOR = 1.5
_LONGEST_QUEUE = 5.0
"""Seconds that an event may spend behind others for the rate limit's sake, before they are folded."""
_KEEP_WORDING_FOR = 300.0
"""After so many seconds, a possible duplicate is better than a message worded for an earlier time."""


class LayoutRefusedError(RefusedError):
    """The service refused the request's content, and may yet take it as plain text."""


class ThrottledError(TryAgainError):
    """The service turned the request away unread."""


@dataclass(frozen=True)
class Page:
    """What goes into one request."""

    message: Message
    mention: str
    plain: bool
    occasion: str = ""
    """Tells this request from another with the same words."""
    drill: bool = False
    """Nobody is to be roused for it."""
    priority: int = 0
    is_first: bool = True
    """Of its message's pages."""


@dataclass(eq=False)
class _Draft:
    """A message on its way, kept between attempts."""

    ids: tuple[str, ...]
    unsent: list[Message]
    mention: str
    drill: bool = False
    priority: int = 0
    plain: bool = False
    accepted: int = 0
    in_doubt: bool = False
    """An attempt failed in a way that leaves open whether the service has it."""
    about: datetime | None = None
    """The time of its latest change."""
    written: float = field(default_factory=machine.monotonic)


class ChatSink(Sink):
    limits: ClassVar[tuple[Limit, ...]]
    fold_from: ClassVar[int] = 5
    """So many waiting events become one digest."""
    idempotent: ClassVar[bool] = False

    def __init__(self, route: Route, scope: Scope, surroundings: Surroundings) -> None:
        super().__init__(route, scope, surroundings)
        self.pace = shared(Pace, (route.sink, self.destination()), self.rate_limits())
        # More than one, because events step aside, and a health event may be sent past the queue.
        self._drafts: deque[_Draft] = deque(maxlen=32)
        self._gathering = ("", 0.0)

    def rate_limits(self) -> Sequence[Limit]:
        return self.limits

    def destination(self) -> Hashable:
        """What the service counts requests by."""
        return self.route.url.partition("?")[0]

    @abstractmethod
    def fits(self, page: Page) -> bool:
        """Whether it is within the service's limits, once escaped."""

    @abstractmethod
    async def post(self, page: Page) -> None:
        """Make one request, or raise a DeliveryError."""

    def pause(self, waiting: Sequence[Parcel]) -> float:
        first = waiting[0].event
        if not worth_telling(first):
            return 0
        if self._gathering[0] != first.id and not waiting[0].held and self._is_late(first):
            # A catch-up commits its telegrams one by one: let the rest arrive.
            self._gathering = (first.id, machine.monotonic() + _GATHER_LATE_FOR)
        return max(self.pace.delay(), self._gathering[1] - machine.monotonic())

    def batch(self, waiting: Sequence[Parcel]) -> int:
        if len(waiting) == 1:
            return 1
        if draft := self._unfinished(waiting):
            return len(draft.ids)
        first = waiting[0].event
        events = one_message(waiting)
        if not worth_telling(first):
            return sum(1 for _ in takewhile(lambda event: not worth_telling(event), events))
        told = [event for event in events if worth_telling(event)]
        behind = (
            len(told) >= self.fold_from
            or self.route.batch
            or any(parcel.held for parcel in waiting[: len(events)])
            or sum(map(self._is_late, told)) > 1
            or (len(told) > 1 and self.pace.delay(len(told)) > _LONGEST_QUEUE)
        )
        return len(events) if behind else 1

    def tells(self, parcels: Sequence[Parcel]) -> bool:
        return any(worth_telling(parcel.event) for parcel in parcels)

    async def send(self, parcels: Sequence[Parcel]) -> None:
        await self.send_by(parcels, self.post)

    async def send_by(self, parcels: Sequence[Parcel], post: Callable[[Page], Awaitable[None]]) -> None:
        draft = self._unfinished(parcels)
        if draft and len(draft.ids) == len(parcels):
            self._drafts.remove(draft)
        elif not (draft := await self._compose(parcels)):
            return
        try:
            await self._finish(draft, post)
        except DeliveryError:
            if draft.accepted or (self.idempotent and draft.in_doubt):
                self._drafts.append(draft)
            raise
        for other in list(self._drafts):
            # Newer news that was begun out of turn must be told whole again, to be the last word.
            if draft.about and other.about and other.about > draft.about:
                self._drafts.remove(other)

    async def tell(self, message: Message) -> None:
        """Send a message that stands for no event, once and with no mention."""
        await self._finish(self._write(message, (self.surroundings.now().isoformat(),), ""), self.post)

    async def _compose(self, parcels: Sequence[Parcel]) -> _Draft | None:
        events = [parcel.event for parcel in parcels]
        message = await message_for(self, parcels, chat=True)
        if message is None:
            return None
        drill = is_drill(events[0]) and not (message.asks or self.surroundings.wakes)
        mention = "" if drill else for_rise(self.route.mention, message.rise)
        draft = self._write(message, tuple(e.id for e in events), mention)
        draft.drill, draft.priority = drill, -max(map(gravity, events))
        draft.about = max((event.time for event in events if isinstance(event, ChangeEvent)), default=None)
        return draft

    def _write(self, message: Message, ids: tuple[str, ...], mention: str) -> _Draft:
        return _Draft(ids, self._paginate(message, mention, plain=False), mention)

    def _paginate(self, message: Message, mention: str, *, plain: bool) -> list[Message]:
        return paginate(message, lambda part: self.fits(Page(part, mention, plain)))

    async def _finish(self, draft: _Draft, post: Callable[[Page], Awaitable[None]]) -> None:
        while draft.unsent:
            occasion = " ".join((self.route.name, *draft.ids, str(draft.accepted)))
            message, is_first = draft.unsent[0], not draft.accepted
            page = Page(message, draft.mention, draft.plain, occasion, draft.drill, draft.priority, is_first)
            try:
                async with self.pace.turn(draft.priority):
                    await post(page)
            except (LayoutRefusedError, TooLargeError) as error:
                if draft.plain:
                    raise RejectedError(text_of(error)) from None
                draft.plain = True
                draft.unsent = [
                    part for page in draft.unsent for part in self._paginate(page, draft.mention, plain=True)
                ]
            except TryAgainError as error:
                draft.in_doubt |= not isinstance(error, ThrottledError | NotConnectedError)
                self.pace.close_for(error.after or 0)
                raise
            else:
                del draft.unsent[0]
                draft.accepted += 1
                draft.mention = ""

    def _unfinished(self, waiting: Sequence[Parcel]) -> _Draft | None:
        """An earlier attempt's draft, if writing it anew could repeat what the service already has."""
        for draft in reversed(self._drafts):
            usable = draft.accepted or machine.monotonic() - draft.written < _KEEP_WORDING_FOR
            if usable and draft.ids == tuple(parcel.event.id for parcel in waiting[: len(draft.ids)]):
                return draft
        return None

    def _is_late(self, event: Event) -> bool:
        event = as_sent_at(event, self.surroundings.now())
        return isinstance(event, ChangeEvent) and event.data.late
