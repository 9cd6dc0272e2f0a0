"""Decides which EventIDs are one quake.

Tokyo and Osaka each number a quake by their own first detection, so its 震度速報 can carry an id that no
later telegram uses. Such an id joins another quake if their times agree and they share a region.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import lru_cache

from handlers.earthquake import tables
from handlers.earthquake.reader import QuakeHeading
from handlers.model import JST

_SAME_DETECTION = timedelta(seconds=30)
"""Times are given to the minute, so two detections either side of one are compared by their ids."""


@dataclass
class _Trace:
    """What is known under one EventID."""

    event_id: str
    located: bool = False
    times: set[datetime] = field(default_factory=set)
    regions: set[str] = field(default_factory=set)


def story_names(headings: Iterable[QuakeHeading]) -> dict[str, str]:
    """The story of each EventID: the id under which the quake was located, or else its first."""
    traces: dict[str, _Trace] = {}
    for heading in headings:
        trace = traces.setdefault(heading.event_id, _Trace(heading.event_id))
        trace.located |= heading.code != tables.FLASH and not heading.cancelled
        trace.times.update(time for time in (heading.detected_at, heading.origin_time) if time)
        trace.regions.update(heading.region_codes)

    names = {event_id: event_id for event_id in traces}
    anchors = [trace for trace in traces.values() if trace.located]
    for flash in (traces[event_id] for event_id in sorted(traces) if not traces[event_id].located):
        matches = [anchor for anchor in anchors if _same_quake(flash, anchor)]
        if matches:
            names[flash.event_id] = min(matches, key=lambda anchor: _closeness(flash, anchor)).event_id
        else:
            anchors.append(flash)
    return names


def _same_quake(flash: _Trace, other: _Trace) -> bool:
    if flash.regions.isdisjoint(other.regions):
        return False
    return not flash.times.isdisjoint(other.times) or _gap(flash, other) <= _SAME_DETECTION


def _closeness(flash: _Trace, other: _Trace) -> tuple[bool, timedelta, str]:
    return not other.located, _gap(flash, other), other.event_id


def _gap(one: _Trace, other: _Trace) -> timedelta:
    try:
        return abs(_detection(one.event_id) - _detection(other.event_id))
    except ValueError:
        return timedelta.max


@lru_cache(maxsize=2048)
def _detection(event_id: str) -> datetime:
    return datetime.fromisoformat(f"{event_id[:8]}T{event_id[8:]}").replace(tzinfo=JST)
