"""What the API answers. Every name here is public, and the OpenAPI document is generated from these types."""

from datetime import datetime
from typing import Annotated, Generic, TypeVar

import msgspec
from aiohttp import web
from msgspec import Meta, Struct

from consumer.codes import Coded
from consumer.events import CREDIT, InForce
from consumer.store.status import FailingCheck, RouteStatus, SourceStatus

_Event = TypeVar("_Event")

_COMPRESS_ABOVE = 4096

_Stale = Annotated[bool, Meta(description="What keiho holds may be out of date or incomplete.")]
_CheckedAt = Annotated[
    datetime | None, Meta(description="When the feed that has gone unread longest was last read.")
]


class StaleReason(Struct, frozen=True):
    """`code` is the name of a failing check, or one such as `not_ready`, `feed_unread` or `unconfirmed`."""

    code: str
    message: str


class StateAnswer(Struct, frozen=True, kw_only=True):
    """What is in force. An empty list is an all-clear only if `stale` is false."""

    stale: _Stale
    stale_reasons: tuple[StaleReason, ...]
    checked_at: _CheckedAt
    cursor: Annotated[str, Meta(description="Follow the events from here to miss no later change.")]
    notes: Annotated[tuple[str, ...], Meta(description="How an uncertain area was understood.")]
    drill: bool
    credit: str = CREDIT
    in_force: tuple[InForce, ...]


class EventsAnswer(Struct, Generic[_Event], frozen=True, kw_only=True):
    """One page of events."""

    cursor: Annotated[str, Meta(description="Pass this back for the next page.")]
    more: Annotated[bool, Meta(description="Another page can be asked for at once.")]
    gap: Annotated[bool, Meta(description="Events next to the given cursor are no longer kept.")]
    events: tuple[_Event, ...]


class FeedHealth(Struct, frozen=True, kw_only=True):
    """One of JMA's feeds. `updated` is the time that the feed itself gives."""

    name: str
    read_at: datetime | None
    age_seconds: float | None
    overdue: bool
    updated: datetime | None
    error: str | None
    cause: Coded | None = None


class StatusAnswer(Struct, frozen=True, kw_only=True):
    """How keiho is doing. `ok` means that it is ready, its data is fresh and no check fails."""

    ok: bool
    ready: bool
    stale: _Stale
    stale_reasons: tuple[StaleReason, ...]
    checked_at: _CheckedAt
    now: datetime
    version: str
    leader: Annotated[bool, Meta(description="The replica that answered is the one that polls JMA.")]
    replicas: int
    failing: tuple[FailingCheck, ...]
    feeds: tuple[FeedHealth, ...]
    routes: tuple[RouteStatus, ...]
    sources: tuple[SourceStatus, ...] = ()


class Acknowledgement(Struct, frozen=True, kw_only=True):
    """A request for an answer."""

    id: str
    route: str
    state: Annotated[str, Meta(description="`open`, `acknowledged`, `cancelled` or `unanswered`.")]
    round: Annotated[int, Meta(description="Counts the rises that it is about.")]
    drill: bool
    opened_at: datetime
    ended_at: datetime | None
    asked: Annotated[tuple[str, ...], Meta(description="The routes that have been asked so far.")]
    by: Annotated[str | None, Meta(description="Who answered. It is outside text.")]
    alert: Annotated[tuple[InForce, ...], Meta(description="What rose, which may have fallen since.")]


class AcknowledgementsAnswer(Struct, frozen=True, kw_only=True):
    """The requests that can be answered, the oldest first."""

    open: tuple[Acknowledgement, ...]
    unanswered: tuple[Acknowledgement, ...]


class AnswerBody(Struct, frozen=True, kw_only=True):
    """A person's answer to a request."""

    by: str = ""
    round: Annotated[int | None, Meta(description="The one that the person saw. Default: the latest.")] = None
    key: Annotated[
        str, Meta(description="The request's key, unless `Authorization` has it or the token.")
    ] = ""


class Problem(Struct, frozen=True):
    """Why there is no answer: `error` for programs, `message` for people."""

    error: str
    message: str


STORE_DOWN = Problem("store_down", "keiho cannot reach its store, so it does not know what is in force")


class RefusalError(Exception):
    """Ends a request with a Problem."""

    def __init__(self, status: int, error: str, message: str) -> None:
        super().__init__(message)
        self.status = status
        self.problem = Problem(error, message)


def json_response(value: object, status: int = 200) -> web.Response:
    body = msgspec.json.encode(value)
    response = web.Response(body=body, status=status, content_type="application/json", charset="utf-8")
    if len(body) > _COMPRESS_ABOVE:
        response.enable_compression()
    return response
