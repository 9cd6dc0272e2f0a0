"""The life of a request for an answer. There is no I/O here, and no clock but the one passed in.

docs/architecture.md shows the same as a table.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta

from msgspec.structs import replace

from consumer.events import Change, ChangeEvent, Event, InForce, SnapshotEvent
from consumer.settings.model import UNANSWERED_AFTER, Ladder, Step
from consumer.state.records import Cell, CellKey, key_of
from consumer.store.requests import Request
from consumer.wording.groups import standing
from consumer.wording.layouts import stands
from handlers.hazards import ROUTINE
from handlers.model import Action, Kind, rank
from handlers.registry import is_forecast, traits
from handlers.traits import Threshold
from keiho.model import AcknowledgementState as State

_SKEW = timedelta(minutes=2)


def reaches(ladder: Ladder, item: Change | InForce, kind: Kind | None) -> bool:
    """Whether that kind of the item's cell wants an answer."""
    own = ladder.thresholds.of(item.product, item.hazard)
    if item.hazard in ROUTINE and item.hazard != item.product:
        # A threshold for all weather warnings does not name waves.
        own = dict(ladder.thresholds.hazards).get(item.hazard)
    if own and own.hazard in ("", item.hazard):
        return own.admits(kind)
    return item.hazard not in ROUTINE and Threshold(ladder.min_severity).admits(kind)


def risen_in(event: Event, ladder: Ladder) -> list[InForce]:
    """What an event, as a route gets it, wants an answer for."""
    if isinstance(event, SnapshotEvent):
        return [e for e in event.data.in_force if reaches(ladder, e, e.kind) and stands(standing(e))]
    changes = event.data.changes if isinstance(event, ChangeEvent) else ()
    return [
        _entry(change, change.after, event.time)
        for change in changes
        if change.after
        and _rises(change)
        and reaches(ladder, change, change.after)
        and not is_forecast(change)
    ]


def unasked(risen: Iterable[InForce], earlier: Iterable[Request], *, in_snapshot: bool) -> list[InForce]:
    """Without what has been asked about: a snapshot repeats that, and so do a quake's later reports."""
    heights: dict[object, int] = {}
    for cause in (cause for request in earlier for cause in request.causes):
        heights[_subject(cause)] = max(rank(cause.kind), heights.get(_subject(cause), 0))
    return [
        entry
        for entry in risen
        if not (in_snapshot or _is_shaking(entry)) or rank(entry.kind) > heights.get(_subject(entry), 0)
    ]


def opened(request_id: str, secret: str, route: str, risen: Sequence[InForce], now: datetime) -> Request:
    return Request(
        id=request_id,
        secret=secret,
        route=route,
        opened_at=now,
        causes=tuple(risen),
        asked=(route,),
        started_at=now,
        last_step_at=now,
    )


def joined(request: Request, ladder: Ladder, risen: Sequence[InForce], now: datetime) -> Request:
    """The clock runs on, unless this is graver and no step is left."""
    if _height(risen) > _height(request.causes) and not steps_left(request, ladder):
        request = replace(request, started_at=now, last_step_at=now, fired=())
    by_height = sorted((*request.causes, *risen), key=lambda entry: rank(entry.kind))
    causes = {key_of(entry): entry for entry in by_height}
    return replace(request, causes=tuple(causes.values()), round=request.round + 1)


def steps_left(request: Request, ladder: Ladder) -> list[Step]:
    """Steps are counted by route, so a reload that moves or inserts one repeats none."""
    taken, left = Counter(request.fired), []
    for step in ladder.steps:
        taken[step.to] -= 1
        if taken[step.to] < 0:
            left.append(step)
    return left


def due_at(request: Request, ladder: Ladder) -> datetime:
    """The time of an open request's next step, or of its end as unanswered."""
    if left := steps_left(request, ladder):
        return request.started_at + timedelta(seconds=left[0].after)
    return request.last_step_at + timedelta(seconds=UNANSWERED_AFTER)


def is_ahead(request: Request, now: datetime) -> bool:
    """Whether a clock that was wrong has dated it, so that its steps would come far too late."""
    return request.last_step_at - now > _SKEW


def on_this_clock(request: Request, now: datetime) -> Request:
    ahead = request.last_step_at - now if is_ahead(request, now) else timedelta()
    return replace(request, started_at=request.started_at - ahead, last_step_at=request.last_step_at - ahead)


def stepped(request: Request, ladder: Ladder, now: datetime) -> tuple[Request, list[str]]:
    """Takes every step that is due. Returns their routes too."""
    waited = (now - request.started_at).total_seconds()
    if not (routes := [step.to for step in steps_left(request, ladder) if step.after <= waited]):
        return request, []
    return replace(asking(request, routes), fired=(*request.fired, *routes), last_step_at=now), routes


def asking(request: Request, routes: Iterable[str]) -> Request:
    return replace(request, asked=tuple(dict.fromkeys((*request.asked, *routes))))


def ended(request: Request, state: State, now: datetime, reason: str = "") -> Request:
    return replace(request, state=state, ended_at=now, reason=reason)


def renamed(request: Request, names: Mapping[str, str]) -> Request:
    """`names` has the new name of each route that was renamed."""

    def new(name: str) -> str:
        return names.get(name, name)

    return replace(
        request,
        route=new(request.route),
        asked=tuple(dict.fromkeys(map(new, request.asked))),
        fired=tuple(map(new, request.fired)),
        receipts=tuple(replace(receipt, route=new(receipt.route)) for receipt in request.receipts),
    )


def still_stands(request: Request, ladder: Ladder, in_force: Iterable[InForce]) -> bool:
    """Whether any of its kinds is at the threshold, of what is in force at the route's places."""
    cells = set(map(key_of, request.causes))
    return any(key_of(entry) in cells and reaches(ladder, entry, entry.kind) for entry in in_force)


def is_unchanged(cause: InForce, ladder: Ladder, cells: Mapping[CellKey, Cell]) -> bool:
    """Whether it surely stands as it rose. A storm at sea may have moved away with its kind."""
    cell, moves = cells.get(key_of(cause)), traits(cause.product).reach.at_sea
    return bool(cell and cell.reading.kind == cause.kind and not moves and reaches(ladder, cause, cause.kind))


def can_be_cancelled(request: Request) -> bool:
    """An earthquake is not undone by passing."""
    return not any(traits(cause.product).momentary for cause in request.causes)


def _rises(change: Change) -> bool:
    return change.action is Action.UPGRADED or rank(change.after) > rank(change.before)


def _height(entries: Iterable[InForce]) -> int:
    return max(rank(entry.kind) for entry in entries)


def _is_shaking(entry: InForce) -> bool:
    return bool(entry.story) and traits(entry.product).momentary


def _subject(entry: InForce) -> object:
    """One quake is told of by region first, and then by town."""
    return (entry.product, entry.story) if _is_shaking(entry) else key_of(entry)


def _entry(change: Change, kind: Kind, as_of: datetime) -> InForce:
    shared = {name: getattr(change, name) for name in InForce.__struct_fields__ if hasattr(change, name)}
    return InForce(**shared, kind=kind, as_of=as_of)
