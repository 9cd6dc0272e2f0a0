"""Reads one `Kind` element. The result names no area, so areas that are told the same can share it."""

from collections.abc import Sequence
from datetime import datetime

from msgspec import Raw, Struct
from msgspec.structs import replace

from handlers.elements import Element, TelegramError, children, moment
from handlers.model import NO_DETAILS, Forecast, Kind, pack
from handlers.warnings import kinds
from handlers.warnings.details import ExpectedUpgrade, UpgradeDetails, WarningDetails
from handlers.warnings.kinds import KINDS, Family, hazard_of, kind_of
from handlers.warnings.properties import Fields, Properties
from handlers.warnings.series import Series, at_their_worst
from handlers.warnings.upgrades import announced, implied


class Notice(Struct, frozen=True, gc=False):
    hazard: str
    kind: Kind
    forecast: Forecast
    details: Raw


class Statement(Struct, frozen=True, kw_only=True, gc=False):
    hazard: str = ""
    """Empty if it says nothing of any hazard."""
    kind: Kind | None = None
    last: Kind | None = None
    continuing: bool = False
    unknown: bool = False
    at: datetime | None = None
    details: Raw = NO_DETAILS
    overflows: tuple[str, ...] = ()
    notice: Notice | None = None
    problem: str | None = None


class Context(Struct, frozen=True):
    """What a Kind's meaning depends on outside its own element."""

    family: Family
    issued_at: datetime | None = None
    series: Series | None = None
    coast: Element | None = None


def read_statement(element: Element, context: Context) -> Statement:
    """Never raises: whatever can be read is kept, and the rest is named in `problem`."""
    fields = Fields(element)
    statement = _heading(fields, context.family)
    try:
        if "DateTime" in fields:
            statement = replace(statement, at=moment(fields.one("DateTime")))
        if statement.kind is None:
            return statement
        details = read_details(fields, context)
        if context.series:
            details = at_their_worst(details)
        overflows = tuple(risk.local or "" for risk in details.risks if kinds.OVERFLOW in risk.attentions)
        kind = statement.kind
        statement = replace(statement, details=pack(details), overflows=tuple(filter(None, overflows)))
        upgrades = (
            *announced(context.family, fields, statement.at or context.issued_at),
            *implied(context.family, kind, details.criteria),
        )
    except TelegramError as error:
        return replace(statement, problem=statement.problem or str(error))
    return _with_notice(statement, upgrades, context.family) if upgrades else statement


def read_details(kind: Fields, context: Context) -> WarningDetails:
    properties = Properties()
    properties.add(kind.all("Property"), {})
    for element, slots in (context.series or {}).get(kind.text("Code"), ()):
        properties.add(children(element, "Property"), slots)
    details = properties.details(kind)
    if context.coast is None:
        return details
    coast = Fields(context.coast)
    names = tuple(coast.text("SubCityList").split())
    return replace(details, coast=coast.text("Location") or None, municipalities=names)


def _heading(fields: Fields, family: Family) -> Statement:
    status = fields.text("Status")
    kind = _kind(fields, family)
    if kind is None:
        return Statement() if status == kinds.NOTHING else Statement(problem="a Kind has no Code")
    if kind.code == kinds.LIFTED_CODE and status in (kinds.LIFTED, kinds.NOTHING):
        return Statement()
    hazard = hazard_of(family, kind.code, kind.name)
    problem = None
    if kind.code not in KINDS:
        problem = _unknown(kind)
    elif hazard not in family.hazards:
        problem = f"kind {kind.code} does not belong in this type of telegram"
    elif status not in kinds.STATUSES:
        problem = f"unknown Status {status[:20]!r}"

    earlier = fields.one("LastKind")
    last = None if earlier is None else _kind(Fields(earlier), family)
    if last and last.code == kinds.LIFTED_CODE:
        last = None
    if status in (kinds.LIFTED, kinds.NOTHING) or kind.code == kinds.LIFTED_CODE:
        return Statement(problem=problem) if problem else Statement(hazard=hazard, last=last or kind)
    if last is None and status in kinds.DOWNGRADED_FROM:
        last = kinds.sibling(family, kind.code, kinds.DOWNGRADED_FROM[status])
    return Statement(
        hazard=hazard,
        kind=kind,
        last=last,
        continuing=status == kinds.CONTINUING,
        unknown=problem is not None,
        problem=problem,
    )


def _kind(fields: Fields, family: Family) -> Kind | None:
    code = fields.text("Code")
    return kind_of(family, code.zfill(2), fields.text("Name"), fields.text("Condition")) if code else None


def _unknown(kind: Kind) -> str:
    return f"unknown kind code {kind.code[:10]!r} ({kind.name[:30]!r})"


def _with_notice(statement: Statement, upgrades: Sequence[ExpectedUpgrade], family: Family) -> Statement:
    rank = max(upgrade.kind.severity.rank for upgrade in upgrades)
    highest = [upgrade for upgrade in upgrades if upgrade.kind.severity.rank == rank]
    first = min(highest, key=lambda upgrade: upgrade.start.timestamp() if upgrade.start else float("inf"))
    ends = [upgrade.until for upgrade in highest if upgrade.until]
    forecast = Forecast(first.start, max(ends) if len(ends) == len(highest) else None, first.text)
    row = KINDS.get(first.kind.code)
    # One of JMA's samples lists the waves' next kind under the storm surge, and the reverse.
    hazard = row.hazard if row and row.hazard in family.hazards else statement.hazard
    notice = Notice(hazard, first.kind, forecast, pack(UpgradeDetails(tuple(upgrades))))
    return replace(
        statement, notice=notice, problem=statement.problem or (None if row else _unknown(first.kind))
    )
