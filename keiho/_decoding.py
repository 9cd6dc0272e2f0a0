"""Turns JSON into events for programs, which may be older than the daemon that sent it."""

from datetime import datetime
from typing import Any, TypeAlias, TypeVar, get_args

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from keiho import events
from keiho.events import AcknowledgementEvent, Change, ChangeEvent, HealthEvent, InForce

_Holder = TypeVar("_Holder", Change, InForce)


class UnknownEvent(Struct, frozen=True, kw_only=True):
    """An event of a type that this version does not know. `data` is its plain JSON."""

    type: str
    specversion: str = "1.0"
    source: str = "keiho"
    id: str
    time: datetime
    subject: str | None = None
    datacontenttype: str = "application/json"
    data: Any = None

    @property
    def drill(self) -> bool:
        match self.data:
            case {"drill": True} | {"telegram": {"drill": True}}:
                return True
        return False


class _Typed(Struct):
    type: str


Event: TypeAlias = events.Event | UnknownEvent

_KNOWN_TYPES = {shape.__struct_config__.tag for shape in get_args(events.Event)}


def decode(body: bytes | str) -> Event:
    """One event from its JSON. Raises ValueError if that is no event."""
    event = decode_unparsed(body)
    if isinstance(event, UnknownEvent | HealthEvent):
        return event
    if isinstance(event, ChangeEvent):
        return with_parsed_changes(event)
    in_force = tuple(_with_parsed_details(entry) for entry in event.data.in_force)
    if isinstance(event, AcknowledgementEvent):
        alert = tuple(_with_parsed_details(entry) for entry in event.data.alert)
        return replace(event, data=replace(event.data, in_force=in_force, alert=alert))
    now = event.data.now and tuple(_with_parsed_details(entry) for entry in event.data.now)
    return replace(event, data=replace(event.data, in_force=in_force, now=now))


def decode_unparsed(body: bytes | str) -> Event:
    """As `decode`, with `details` left as the daemon holds them."""
    try:
        if msgspec.json.decode(body, type=_Typed).type in _KNOWN_TYPES:
            return events.decode(body)
        return msgspec.json.decode(body, type=UnknownEvent)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise ValueError(f"not a keiho event: {error}") from None


def with_parsed_changes(event: ChangeEvent) -> ChangeEvent:
    changes = tuple(_with_parsed_details(change) for change in event.data.changes)
    return replace(event, data=replace(event.data, changes=changes))


def _with_parsed_details(holder: _Holder) -> _Holder:
    return replace(holder, details=msgspec.json.decode(holder.details))
