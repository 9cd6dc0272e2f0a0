"""Requests for an answer, as stored, and how they are listed and answered.

Only the replica with the lease writes a request. Every other replica, sink and command posts a note to the
inbox, which that replica then enters. Readers count an answer from the moment that it is in the inbox.
"""

import hmac
import logging
import re
from collections.abc import Mapping
from datetime import datetime
from enum import Enum, StrEnum, auto
from typing import NamedTuple, TypeAlias, TypeVar

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from consumer.events import InForce, encode, event_id
from consumer.logs import redact
from consumer.store.connection import Store
from consumer.store.history import Asked, Written
from keiho.model import AcknowledgementState as State

log = logging.getLogger(__name__)

_KEY = re.compile(r"([0-9a-f]{8})-([0-9]{1,9})-([0-9a-f]{6})-[0-9a-f]{32}")
_LONGEST_NAME = 60
_MOST_TRIES = 5
_T = TypeVar("_T")


class Reason(StrEnum):
    """Why a request is told of, where its state does not say. These are public."""

    RISE = "rise"
    RECONFIGURED = "reconfigured"
    REAL_ALERT = "real_alert"
    DRILL_STOPPED = "drill_stopped"


class _Note(Struct, frozen=True, tag=True):
    request: str


class Answer(_Note, frozen=True):
    round: int
    by: str
    at: datetime


class Receipt(_Note, frozen=True):
    """A route was sent the key. `receipt` is a service's handle on a message that rings until stopped."""

    route: str
    key: str = ""
    receipt: str = ""


class Silenced(_Note, frozen=True):
    receipt: str


class Drill(_Note, frozen=True):
    """From `keiho drill --wake`: these kinds have risen. With none, the command was stopped."""

    route: str
    risen: tuple[InForce, ...]


Note: TypeAlias = Answer | Receipt | Silenced | Drill


class Request(Struct, frozen=True, kw_only=True, omit_defaults=True):
    id: str
    secret: str
    route: str
    drill: bool = False
    opened_at: datetime
    causes: tuple[InForce, ...]
    """Each cell that rose, as it was at its latest rise."""
    round: int = 1
    """Counts the rises. An answer covers the request only if its message was of the latest."""
    told: int = 1
    """The last round that all who have been asked were told of."""
    asked: tuple[str, ...]
    """Its own route comes first."""
    destinations: dict[str, str] = {}
    """Where each of those routes sends, as a hash. A renamed route is known by it."""
    started_at: datetime
    """The time from which the steps count."""
    fired: tuple[str, ...] = ()
    """The routes of the steps taken since then."""
    last_step_at: datetime
    state: State = State.ESCALATED
    ended_at: datetime | None = None
    by: str = ""
    reason: str = ""
    receipts: tuple[Receipt, ...] = ()

    def __repr__(self) -> str:
        return f"Request({self.id})"

    @property
    def is_open(self) -> bool:
        return self.ended_at is None

    @property
    def can_be_answered(self) -> bool:
        return self.is_open or self.state is State.UNANSWERED

    def for_history(self) -> Asked:
        state = "open" if self.is_open else self.state
        return Asked(self.id, self.route, self.opened_at, state, self.ended_at, redact(self.by))

    def key_for(self, route: str, round: int | None = None) -> str:
        return self.signed(round or self.round, _tag(route))

    def signed(self, round: int, tag: str) -> str:
        text = f"{self.id}-{round}-{tag}"
        return f"{text}-{hmac.digest(self.secret.encode(), text.encode(), 'sha256').hex()[:32]}"

    def is_covered_by(self, round: int) -> bool:
        """A drill's rises come seconds apart, and any of its messages will do."""
        return self.drill or round == self.round

    def with_answer(self, answer: Answer | None) -> "Request":
        if not (answer and self.can_be_answered and self.is_covered_by(answer.round)):
            return self
        return replace(self, state=State.ACKNOWLEDGED, ended_at=answer.at, by=answer.by)


class Keyed(NamedTuple):
    """What a key stands for."""

    request: Request
    round: int
    route: str
    """The one that it was sent to, or empty if that has been renamed since."""

    @property
    def is_current(self) -> bool:
        return self.request.is_covered_by(self.round)


class Result(Enum):
    TAKEN = auto()
    OVERTAKEN = auto()
    """Something has risen since the message that was answered, so the request stays open."""
    ENDED = auto()
    """It had been answered or cancelled already."""
    UNKNOWN = auto()


class Answered(NamedTuple):
    result: Result
    request: Request | None = None


_requests = msgspec.json.Decoder(Request)
_notes: msgspec.json.Decoder[Note] = msgspec.json.Decoder(Note)


async def stored(store: Store) -> dict[str, Request]:
    """Without the answers that are still in the inbox."""
    found = _decoded(await store.hash(store.keys.requests), _requests)
    return {request.id: request for request in found.values() if request}


async def inbox(store: Store) -> dict[str, Note | None]:
    """By field. None for a note that cannot be read."""
    return _decoded(await store.hash(store.keys.inbox), _notes)


async def answerable(store: Store) -> list[Request]:
    """Those that are open or went unanswered, the oldest first."""
    # The inbox first: a note leaves it in the write that enters it in its request.
    notes, requests = await inbox(store), await stored(store)
    found = (_with_answer_from(notes, request) for request in requests.values())
    return sorted((each for each in found if each.can_be_answered), key=lambda each: each.opened_at)


async def find(store: Store, request_id: str) -> Request | None:
    async with store.client.pipeline() as both:
        both.hget(store.keys.requests, request_id)
        both.hget(store.keys.inbox, request_id)
        body, note = await both.execute()
    request = _decoded({request_id: body}, _requests)[request_id] if body else None
    return request and _with_answer_from(_decoded({request_id: note} if note else {}, _notes), request)


async def find_by_key(store: Store, key: str) -> Keyed | None:
    if not (match := _KEY.fullmatch(key)) or not (request := await find(store, match[1])):
        return None
    round, tag = int(match[2]), match[3]
    if not hmac.compare_digest(key, request.signed(round, tag)):
        return None
    return Keyed(request, round, next((route for route in request.asked if _tag(route) == tag), ""))


async def answer(store: Store, request_id: str, by: str, now: datetime, round: int | None = None) -> Answered:
    """For a caller who has shown the API's token, or has the store. Without `round` it covers all so far."""
    # Again if the request has moved on, or somebody else has answered, since it was read.
    for _ in range(_MOST_TRIES):
        if not (request := await find(store, request_id)):
            break
        if not request.can_be_answered:
            return Answered(Result.ENDED, request)
        if not request.is_covered_by(round or request.round):
            return Answered(Result.OVERTAKEN, request)
        note = Answer(request.id, request.round, _name(by), now)
        record = encode(Written(requests=[request.with_answer(note).for_history()]))
        if await store.run("answer", {"id": request.id, "round": request.round}, encode(note), record):
            return Answered(Result.TAKEN, request.with_answer(note))
    return Answered(Result.UNKNOWN)


async def answer_by_key(store: Store, key: str, by: str, now: datetime) -> Answered:
    if not (keyed := await find_by_key(store, key)):
        return Answered(Result.UNKNOWN)
    return await answer(store, keyed.request.id, _name(by) or keyed.route, now, keyed.round)


async def post(store: Store, note: Receipt | Silenced | Drill) -> str:
    """Returns its field. Repeating a call is safe."""
    await store.call_even_if_full("HSET", store.keys.inbox, field := event_id(note), encode(note))
    return field


def _with_answer_from(notes: Mapping[str, Note | None], request: Request) -> Request:
    note = notes.get(request.id)
    return request.with_answer(note if isinstance(note, Answer) else None)


def _decoded(bodies: Mapping[str, bytes], decoder: msgspec.json.Decoder[_T]) -> dict[str, _T | None]:
    """One damaged record must not stop the other requests."""
    found: dict[str, _T | None] = dict.fromkeys(bodies)
    for field, body in bodies.items():
        try:
            found[field] = decoder.decode(body)
        except (msgspec.DecodeError, UnicodeError):
            log.error("Skipping the stored request or answer %s, which cannot be read", field)
    return found


def _tag(route: str) -> str:
    return event_id(route)[:6]


def _name(text: str) -> str:
    """Outside text, as one short line."""
    return " ".join("".join(c if c.isprintable() else " " for c in text[:1000]).split())[:_LONGEST_NAME]
