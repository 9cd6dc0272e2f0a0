"""The events that keiho sends, CloudEvents 1.0 in structured JSON, and how they get their ids."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from operator import attrgetter
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias, cast

import msgspec
from msgspec import UNSET, Meta, Raw, Struct, UnsetType
from msgspec.structs import replace

from keiho.model import AcknowledgementState, Action, Area, Forecast, Kind, Origin, Outcome, Product, Severity

CREDIT = "出典：気象庁"
_AFTER_DECISION = "A kind has met a rule's condition within three hours of the `clear` decision of this time."
_RANK = attrgetter("rank")
_LABELS = "On a route with labels: those of its labels that this concerns."
_FILTER = "On a report: a hash of the route's places and filters, which a reload may since have changed."
_CODE = (
    "What `message` says, for programs. With `route_gone`, the check ends because its route was removed or "
    "renamed, not because it works."
)
_ARGUMENTS = "The values in `message`: strings, numbers, objects with `code` and `arguments`, or lists."
_NOW = "On a report: what was in force when it was made, if that differs from `in_force`."
_REASON = (
    "If it closes though that route still fails: `replaced` by another fallback, or the route `removed`."
)
_WHY_TOLD = (
    "`rise` if it is escalated for a further rise, and not by a step. If it is cancelled though nothing has "
    "fallen: `reconfigured`, or for a drill `real_alert` or `drill_stopped`."
)
_UNCONFIRMED = (
    "Stored before a stop longer than the feeds reach back, and no telegram has spoken of it since."
)

# The daemon passes details on as unparsed JSON. The functions of `keiho` put a dict in their place.
if TYPE_CHECKING:
    Details: TypeAlias = Any
else:
    Details = Raw


class Change(Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """One cell's move from `before` to `after`."""

    action: Action
    product: Product
    hazard: str
    area: Area
    before: Kind | None
    after: Kind | None
    forecast: Forecast | None
    details: Details
    story: str = ""
    concerns: tuple[str, ...] | None = None
    overview: bool = False
    labels: Annotated[tuple[str, ...] | None, Meta(description=_LABELS)] = None

    @property
    def severity(self) -> Severity:
        return highest(kind.severity for kind in (self.before, self.after) if kind)


class InForce(Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """One cell that holds a kind."""

    product: Product
    hazard: str
    area: Area
    kind: Kind
    as_of: datetime
    forecast: Forecast | None
    details: Details
    story: str = ""
    concerns: tuple[str, ...] | None = None
    overview: bool = False
    labels: Annotated[tuple[str, ...] | None, Meta(description=_LABELS)] = None
    unconfirmed: Annotated[bool, Meta(description=_UNCONFIRMED)] = False

    @property
    def severity(self) -> Severity:
        return self.kind.severity


class Fallback(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """The event comes in place of the failing `route`. `closing` marks the snapshot that ends that."""

    route: str
    closing: bool = False
    reason: Annotated[str, Meta(description=_REASON)] = ""


class Doubt(Struct, frozen=True, omit_defaults=True):
    """A reason why more may be in force than keiho knows. `code` is for programs, `message` for people."""

    code: str
    message: str
    areas: Annotated[tuple[str, ...], Meta(description="The only places that it may concern.")] = ()
    products: Annotated[tuple[Product, ...], Meta(description="The only products that it may concern.")] = ()


class AnswerWanted(Struct, frozen=True, kw_only=True):
    """The event opens the request `id` of this `route`, or joins it. `round` counts the request's rises."""

    id: str
    route: str
    round: int


class ChangeData(Struct, frozen=True, kw_only=True):
    severity: Severity
    late: bool
    credit: str = CREDIT
    telegram: Origin
    changes: tuple[Change, ...]
    after_decision: Annotated[datetime | UnsetType, Meta(description=_AFTER_DECISION)] = UNSET
    fallback: Fallback | UnsetType = UNSET
    acknowledgement: AnswerWanted | UnsetType = UNSET


class Decision(Struct, frozen=True, kw_only=True):
    """What a rule says. `text` is the user's words, and empty for `unsure`. `final` ends the day's rule."""

    outcome: Outcome
    text: str
    final: bool


class Reason(Struct, frozen=True, kw_only=True):
    """A kind that meets a rule's condition. `until` is null if it stands at the decision's time."""

    product: Product
    hazard: str
    area: Area
    kind: Kind
    since: datetime
    until: datetime | None


class ScheduledReport(Struct, frozen=True, kw_only=True):
    """Marks a snapshot as one of a route's `reports`. It gives the state at `at`, not the present one."""

    at: datetime
    late: bool = False
    correction: bool = False
    decision: Decision | UnsetType = UNSET
    reasons: tuple[Reason, ...] | UnsetType = UNSET
    next_at: Annotated[datetime | UnsetType, Meta(description="When the rule decides again.")] = UNSET


class SnapshotData(Struct, frozen=True, kw_only=True):
    """All that is in force. If `complete` is false, more may be, and `doubts` says why."""

    in_force: tuple[InForce, ...]
    complete: bool = True
    drill: bool = False
    credit: str = CREDIT
    report: ScheduledReport | UnsetType = UNSET
    fallback: Fallback | UnsetType = UNSET
    doubts: tuple[Doubt, ...] | UnsetType = UNSET
    filter: Annotated[str | UnsetType, Meta(description=_FILTER)] = UNSET
    now: Annotated[tuple[InForce, ...] | UnsetType, Meta(description=_NOW)] = UNSET
    acknowledgement: AnswerWanted | UnsetType = UNSET


class SnapshotPartData(SnapshotData, frozen=True, kw_only=True):
    """Number `part`, from 1, of the `parts` that together make up the snapshot with the id `snapshot`."""

    snapshot: str
    part: int
    parts: int


class HealthData(Struct, frozen=True, kw_only=True):
    check: str
    ok: bool
    message: str
    drill: bool = False
    code: Annotated[str | UnsetType, Meta(description=_CODE)] = UNSET
    arguments: Annotated[dict[str, Any] | UnsetType, Meta(description=_ARGUMENTS)] = UNSET

    def __hash__(self) -> int:
        return hash((self.check, self.ok, self.message))


class AcknowledgementData(Struct, frozen=True, kw_only=True):
    """A step or the end of the request `id`, which `route` opened. If `complete` is false, more may stand."""

    state: AcknowledgementState
    id: str
    route: str
    round: int
    opened_at: datetime
    asked: Annotated[tuple[str, ...], Meta(description="The routes that were asked before this event.")]
    by: Annotated[str, Meta(description="Who answered. It is outside text, and may be empty.")] = ""
    reason: Annotated[str, Meta(description=_WHY_TOLD)] = ""
    alert: Annotated[tuple[InForce, ...], Meta(description="What rose, each cell at its highest.")]
    in_force: Annotated[tuple[InForce, ...], Meta(description="What stands at the route's places.")]
    complete: bool = True
    drill: bool = False
    credit: str = CREDIT
    fallback: Fallback | UnsetType = UNSET


class _CloudEvent(Struct, frozen=True, kw_only=True, tag_field="type"):
    specversion: Annotated[str, Meta(extra_json_schema={"enum": ["1.0"]})] = "1.0"
    source: str = "keiho"
    id: str
    time: datetime
    datacontenttype: str = "application/json"

    @property
    def type(self) -> str:
        return str(self.__struct_config__.tag)

    @property
    def drill(self) -> bool:
        """Whether it is only an exercise, on which nobody must act."""
        data = cast("Event", self).data
        return data.telegram.drill if isinstance(data, ChangeData) else data.drill


class ChangeEvent(_CloudEvent, frozen=True, kw_only=True, tag="keiho.change"):
    subject: str
    data: ChangeData


class SnapshotEvent(_CloudEvent, frozen=True, kw_only=True, tag="keiho.snapshot"):
    data: SnapshotData


class SnapshotPartEvent(_CloudEvent, frozen=True, kw_only=True, tag="keiho.snapshot.part"):
    data: SnapshotPartData


class HealthEvent(_CloudEvent, frozen=True, kw_only=True, tag="keiho.health"):
    data: HealthData


class AcknowledgementEvent(_CloudEvent, frozen=True, kw_only=True, tag="keiho.acknowledgement"):
    data: AcknowledgementData


Event: TypeAlias = ChangeEvent | SnapshotEvent | SnapshotPartEvent | HealthEvent | AcknowledgementEvent

encode = msgspec.json.Encoder().encode
_decoder: msgspec.json.Decoder[Event] = msgspec.json.Decoder(Event)
decode = _decoder.decode


def highest(severities: Iterable[Severity]) -> Severity:
    return max(set(severities), key=_RANK, default=Severity.NOTICE)


def event_id(*causes: object) -> str:
    return hashlib.sha256(encode(causes)).hexdigest()[:32]


def change_event(
    cause: str, time: datetime, subject: str, origin: Origin, changes: Sequence[Change], *, late: bool
) -> ChangeEvent:
    severity = highest(kind.severity for change in changes for kind in (change.before, change.after) if kind)
    data = ChangeData(severity=severity, late=late, telegram=origin, changes=tuple(changes))
    # Two sources may break the lines of one text differently.
    said = encode(changes).replace(b"\\n", b"").replace(b"\\t", b"").replace(b" ", b"")
    return ChangeEvent(id=event_id(cause, subject, Raw(said)), time=time, subject=subject, data=data)


def with_changes(event: ChangeEvent, changes: Sequence[Change]) -> ChangeEvent:
    """The event as one route receives it. Other changes are other news, and get another id."""
    if tuple(changes) == event.data.changes:
        return event
    other = change_event(
        event.id, event.time, event.subject, event.data.telegram, changes, late=event.data.late
    )
    return replace(other, data=replace(event.data, severity=other.data.severity, changes=other.data.changes))


def snapshot_event(cause: str, time: datetime, data: SnapshotData) -> SnapshotEvent:
    return SnapshotEvent(id=event_id(cause, time, data), time=time, data=data)


def narrowed(event: Event, wanted: Callable[[Change | InForce], bool]) -> Event | None:
    """The event with only what is wanted of it. Health concerns everyone, and so does an empty snapshot."""
    if isinstance(event, ChangeEvent):
        changes = [change for change in event.data.changes if wanted(change)]
        return with_changes(event, changes) if changes else None
    if isinstance(event, SnapshotEvent):
        data = replace(event.data, in_force=tuple(filter(wanted, event.data.in_force)))
        if data != event.data:
            return snapshot_event(event.id, event.time, data)
    return event
