"""Ready events for a program's tests. Invented telegrams go through the daemon's own code to make them."""

# ruff: noqa: E402
from keiho._telegrams import require_own_packages

require_own_packages("testing", "replay --webhook")

from datetime import UTC, datetime, timedelta
from typing import TypeAlias, TypeVar, cast

from consumer import machine
from consumer.acknowledgements import life
from consumer.codes import Cause, Fault, Recovery
from consumer.delivery.sinks.webhook import CONTENT_TYPES, signed_headers, signer_of
from consumer.demo.story import ROUTE, Story
from consumer.events import health_event
from consumer.settings.model import ConfigError
from consumer.store.requests import Answer
from consumer.wording.acknowledgement import event_of
from consumer.wording.health import health_data
from keiho._decoding import Event, decode
from keiho.events import AcknowledgementEvent, ChangeEvent, HealthEvent, SnapshotEvent, encode, event_id
from keiho.model import AcknowledgementState as State

__all__ = ["acknowledgement", "change", "health", "signed", "snapshot"]

_E = TypeVar("_E", bound=Event)
_Level: TypeAlias = int | str | None
_EARLIER = timedelta(minutes=10)


def change(
    place: str,
    level: _Level,
    *,
    before: _Level = None,
    hazard: str = "heavy_rain",
    drill: bool = False,
    at: datetime | None = None,
) -> ChangeEvent:
    """The hazard goes from `before` to `level`, each a number, a severity, or None for nothing."""
    story, at = Story(place, hazard, drill=drill), _time(at)
    story.move(before, at - _EARLIER)
    if not (events := story.move(level, at)):
        raise ValueError(f"from {before} to {level} is no change, so keiho would send nothing")
    return _as_received(events[0])


def snapshot(
    place: str, level: _Level, *, hazard: str = "heavy_rain", drill: bool = False, at: datetime | None = None
) -> SnapshotEvent:
    """All that is in force is this level, or with None nothing."""
    story, at = Story(place, hazard, drill=drill), _time(at)
    story.move(level, at - _EARLIER)
    return _as_received(story.snapshot(at))


def health(*, ok: bool = False, drill: bool = False, at: datetime | None = None) -> HealthEvent:
    """JMA cannot be reached, or with `ok` can be again."""
    cause, at = Cause.HTTP_STATUS(status=503), _time(at)
    fault = Fault.JMA_UNREACHABLE(span=Cause.MINUTES(count=5), feeds=["extra.xml"], cause=cause)
    data = health_data("jma", ok, Recovery.JMA_OK() if ok else fault, drill=drill)
    return _as_received(health_event(at.isoformat(), at, data))


def acknowledgement(
    place: str,
    level: int | str,
    *,
    state: State | str = State.ESCALATED,
    by: str = "",
    hazard: str = "heavy_rain",
    drill: bool = False,
    at: datetime | None = None,
) -> AcknowledgementEvent:
    """What has become of the request for an answer that this level opened."""
    if state not in tuple(State):
        raise ValueError(f"state cannot be {state}; use one of: {', '.join(State)}")
    story, at = Story(place, hazard, drill=drill), _time(at)
    story.move(level, at - _EARLIER)
    request = story.request(event_id(place, level, hazard, drill)[:8], at - _EARLIER)
    if state == State.ACKNOWLEDGED:
        request = request.with_answer(Answer(request.id, request.round, by, at))
    elif state != State.ESCALATED:
        request = life.ended(request, State(state), at)
    if state == State.CANCELLED:
        story.move(None, at)
    return _as_received(event_of(request, story.scope, story.situation(), at))


def signed(event: Event, secret: str) -> tuple[bytes, dict[str, str]]:
    """The body and headers of the event's webhook, signed just now."""
    try:
        signer = signer_of(secret, ROUTE)
    except ConfigError:
        raise ValueError("the secret must be whsec_ followed by base64") from None
    body = encode(event)
    headers = signed_headers(event.id, body, [signer], machine.now())
    return body, {"Content-Type": CONTENT_TYPES["json"], **headers}


def _time(at: datetime | None) -> datetime:
    if at and not at.tzinfo:
        raise ValueError("`at` needs a time zone")
    return (at or machine.now()).astimezone(UTC).replace(microsecond=0)


def _as_received(event: _E) -> _E:
    return cast(_E, decode(encode(event)))
