"""keiho for programs: verify and decode its events, follow a daemon, and read JMA's telegrams."""

from typing import TYPE_CHECKING

from keiho._decoding import Event, UnknownEvent, decode
from keiho._signatures import SignatureError, verify
from keiho._telegrams import parse, replay
from keiho.events import (
    AcknowledgementData,
    AcknowledgementEvent,
    AnswerWanted,
    Change,
    ChangeData,
    ChangeEvent,
    Decision,
    Doubt,
    Fallback,
    HealthData,
    HealthEvent,
    InForce,
    Reason,
    ScheduledReport,
    SnapshotData,
    SnapshotEvent,
    SnapshotPartData,
    SnapshotPartEvent,
)
from keiho.model import AcknowledgementState, Action, Area, Forecast, Kind, Origin, Outcome, Product, Severity

if TYPE_CHECKING:
    from keiho._subscription import Subscription, SubscriptionError, subscribe
else:

    def __getattr__(name: str) -> object:
        """Subscribing needs asyncio, which takes longer to import than all the rest."""
        if name not in __all__:
            raise AttributeError(f"module 'keiho' has no attribute {name!r}")
        from keiho import _subscription

        return getattr(_subscription, name)


__all__ = [
    "AcknowledgementData",
    "AcknowledgementEvent",
    "AcknowledgementState",
    "Action",
    "AnswerWanted",
    "Area",
    "Change",
    "ChangeData",
    "ChangeEvent",
    "Decision",
    "Doubt",
    "Event",
    "Fallback",
    "Forecast",
    "HealthData",
    "HealthEvent",
    "InForce",
    "Kind",
    "Origin",
    "Outcome",
    "Product",
    "Reason",
    "ScheduledReport",
    "Severity",
    "SignatureError",
    "SnapshotData",
    "SnapshotEvent",
    "SnapshotPartData",
    "SnapshotPartEvent",
    "Subscription",
    "SubscriptionError",
    "UnknownEvent",
    "decode",
    "parse",
    "replay",
    "subscribe",
    "verify",
]
