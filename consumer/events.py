"""The events as the daemon uses them. Their types are those of `keiho`. Every name here is public."""

from datetime import datetime, timedelta

from msgspec.structs import replace

from handlers.model import change_of as change_of
from keiho.events import CREDIT as CREDIT
from keiho.events import AcknowledgementData as AcknowledgementData
from keiho.events import AcknowledgementEvent as AcknowledgementEvent
from keiho.events import AnswerWanted as AnswerWanted
from keiho.events import Change as Change
from keiho.events import ChangeData as ChangeData
from keiho.events import ChangeEvent as ChangeEvent
from keiho.events import Decision as Decision
from keiho.events import Doubt as Doubt
from keiho.events import Event as Event
from keiho.events import Fallback as Fallback
from keiho.events import HealthData as HealthData
from keiho.events import HealthEvent as HealthEvent
from keiho.events import InForce as InForce
from keiho.events import Reason as Reason
from keiho.events import ScheduledReport as ScheduledReport
from keiho.events import SnapshotData as SnapshotData
from keiho.events import SnapshotEvent as SnapshotEvent
from keiho.events import SnapshotPartData as SnapshotPartData
from keiho.events import SnapshotPartEvent as SnapshotPartEvent
from keiho.events import change_event as change_event
from keiho.events import decode as decode
from keiho.events import encode as encode
from keiho.events import event_id as event_id
from keiho.events import highest as highest
from keiho.events import narrowed as narrowed
from keiho.events import snapshot_event as snapshot_event
from keiho.events import with_changes as with_changes
from keiho.model import AcknowledgementState

LATE_AFTER = timedelta(minutes=15)
REPORT_LATE_AFTER = timedelta(minutes=1)


def as_sent_at(event: Event, now: datetime) -> Event:
    """The event, marked late if it has become so while it waited."""
    if isinstance(event, ChangeEvent) and not event.data.late and now - event.time > LATE_AFTER:
        return replace(event, data=replace(event.data, late=True))
    if isinstance(event, SnapshotEvent) and event.data.report and now - event.time > REPORT_LATE_AFTER:
        return replace(event, data=replace(event.data, report=replace(event.data.report, late=True)))
    return event


def health_event(cause: str, time: datetime, data: HealthData) -> HealthEvent:
    return HealthEvent(id=event_id(cause, data.check, data.ok), time=time, data=data)


def is_drill(event: Event) -> bool:
    return event.drill


def fallback_of(event: Event) -> Fallback | None:
    return None if isinstance(event, HealthEvent) else event.data.fallback or None


def request_of(event: Event) -> AnswerWanted | None:
    """The request that it asks an answer to. The news of a request's end asks for none."""
    if isinstance(event, AcknowledgementEvent):
        data = event.data
        is_step = data.state is AcknowledgementState.ESCALATED
        return AnswerWanted(id=data.id, route=data.route, round=data.round) if is_step else None
    return None if isinstance(event, HealthEvent) else event.data.acknowledgement or None


def report_of(event: Event) -> ScheduledReport | None:
    return (event.data.report or None) if isinstance(event, SnapshotEvent) else None
