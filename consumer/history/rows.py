"""What the history gives, as `keiho history --json` and the API do. Every name here is public."""

from datetime import datetime
from typing import Annotated, TypeAlias

from msgspec import Meta, Struct, field

from consumer.codes import Coded
from handlers.model import Area, Kind, Product

_Until = Annotated[datetime | None, Meta(description="Null if no end is known.")]
_GAP_REASON = "`stopped`, `not_recorded`, `not_watched`, or the code of a doubt, such as `feed_unread`."
_ABOUT = "`change`, `snapshot`, `report`, `request`, `fault`, `recovery` or `unknown`."
_DETAIL = "The check of a fault, the state of a request, the words of a decision, or a drill's scenario."


class Period(Struct, frozen=True, tag="period", gc=False):
    """A kind that was in force, or forecast, at a site. `site` is its label, or else its place."""

    label: str | None
    site: str
    area: Area
    product: Product
    hazard: str
    kind: Kind
    start: datetime = field(name="from")
    until: _Until
    forecast: bool


class Gap(Struct, frozen=True, tag="gap"):
    """A time in which more may have been in force. With `site`, it concerns that site alone."""

    start: datetime = field(name="from")
    until: _Until
    reason: Annotated[str, Meta(description=_GAP_REASON)]
    site: str | None = None


class Told(Struct, frozen=True, gc=False):
    """One change of an alert. `action` is empty for what a snapshot, a report or a request lists."""

    action: str
    product: Product
    hazard: str
    kind: Kind
    area: Area


class Answer(Struct, frozen=True):
    """What became of the request that an alert belongs to."""

    id: str
    route: str
    state: Annotated[str, Meta(description="`open`, `acknowledged`, `cancelled` or `unanswered`.")]
    opened_at: datetime
    ended_at: datetime | None


class Delivery(Struct, frozen=True, kw_only=True, tag="delivery"):
    """One event for one route. `reason` and `cause` are of the last attempt that failed, if any did."""

    route: str
    event: Annotated[str, Meta(description="The id that the receiver saw.")]
    outcome: Annotated[str, Meta(description="`delivered`, `waiting` or `failed`.")]
    at: Annotated[datetime, Meta(description="Of the outcome, or of the latest attempt.")]
    attempts: int
    reason: str | None
    cause: Coded | None
    answered_by: str | None
    answered_at: datetime | None
    request: Answer | None
    queued_at: datetime
    issued_at: datetime
    about: Annotated[str, Meta(description=_ABOUT)]
    detail: Annotated[str, Meta(description=_DETAIL)]
    drill: bool
    changes: Annotated[tuple[Told, ...], Meta(description="The gravest first.")]
    more: Annotated[int, Meta(description="How many changes are left out.")]


Row: TypeAlias = Period | Gap | Delivery


class HistoryAnswer(Struct, frozen=True, kw_only=True):
    """One page of the history, oldest first."""

    since: Annotated[datetime, Meta(description="As it was understood. Pass it back if yours was relative.")]
    until: datetime | None
    cursor: Annotated[str, Meta(description="Pass this back for the next page.")]
    more: Annotated[bool, Meta(description="Another page can be asked for at once.")]
    rows: list[Row]
