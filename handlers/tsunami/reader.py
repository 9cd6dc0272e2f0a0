"""Turns a tsunami telegram into the one part that it adds to the ledger."""

from datetime import datetime, timedelta

from msgspec import Struct

from handlers import places
from handlers.elements import Element, TelegramError, child, children, descendants, number, required, text
from handlers.hypocentre import Hypocentre, read_hypocentre, readable_moment
from handlers.model import Area, Kind, Part, Report, Severity, pack, rank
from handlers.telegram import Telegram
from handlers.tsunami import tables
from handlers.tsunami.details import TsunamiArrival, TsunamiHeight, TsunamiWave

_LEDGER = "coasts"
_KEPT_FOR = timedelta(days=21)
"""Outlasts both the long feeds and any warning that the telegram ends."""
_NO_EVENT_ID = "unnamed"


class CoastForecast(Struct, frozen=True, omit_defaults=True, kw_only=True):
    area: Area
    kind: Kind | None = None
    last: Kind | None = None
    height: TsunamiHeight | None = None
    arrival: TsunamiArrival | None = None


class TsunamiStatement(Struct, frozen=True, omit_defaults=True, kw_only=True):
    """What one telegram says. `partial` means that an Item, which could be any coast's, is unreadable."""

    code: str
    title: str
    ids: tuple[str, ...]
    at: datetime
    cancelled: bool = False
    partial: bool = False
    unread: tuple[str, ...] = ()
    """Coasts that it lists with no readable kind."""
    valid_until: datetime | None = None
    coasts: tuple[CoastForecast, ...] = ()
    instructions: dict[Severity, str] = {}
    stations: dict[str, tuple[TsunamiWave, ...]] = {}
    estimates: dict[str, TsunamiWave] = {}
    quakes: tuple[Hypocentre, ...] = ()


class TideStation(Struct, frozen=True, omit_defaults=True, kw_only=True):
    code: str
    name: str
    high_tide: datetime | None = None
    arrival: TsunamiArrival | None = None


class TsunamiTelegram(Struct, frozen=True):
    statement: TsunamiStatement
    tide_stations: tuple[TideStation, ...]
    comments: tuple[str, ...]


def read(telegram: Telegram) -> Report:
    problems: list[str] = []
    statement = _statement(telegram, problems)
    # Every VTSE41 is kept, since a later one may be incomplete. The others restate all that came before.
    series = f"{statement.at.isoformat()} {telegram.revision}" if telegram.code == tables.WARNINGS else ""
    slot = " ".join((telegram.code, series or statement.title, *statement.ids))
    part = Part(_LEDGER, slot, pack(statement), statement.at + _KEPT_FOR)
    return Report(parts=(part,), problems=tuple(problems))


def describe(telegram: Telegram) -> TsunamiTelegram:
    body = telegram.body
    stations = tuple(
        TideStation(
            code=text(station, "Code"),
            name=text(station, "Name"),
            high_tide=readable_moment(station, "HighTideDateTime", []),
            arrival=_arrival(station, []),
        )
        for station in descendants(child(body, "Tsunami", "Forecast"), "Station")
    )
    comments = (
        text(body, "Text"),
        text(body, "Comments", "WarningComment", "Text"),
        text(body, "Comments", "FreeFormComment"),
    )
    return TsunamiTelegram(_statement(telegram, []), stations, tuple(filter(None, comments)))


def _statement(telegram: Telegram, problems: list[str]) -> TsunamiStatement:
    ids = tuple(sorted(set(telegram.event_id.split())))
    if not ids:
        problems.append("EventID is missing, so the telegram cannot be matched with others of its tsunami")
        ids = (_NO_EVENT_ID,)
    code, title, at = telegram.code, telegram.title, telegram.issued_at
    if telegram.cancelled:
        return TsunamiStatement(code=code, title=title, ids=ids, at=at, cancelled=True)

    tsunami = child(telegram.body, "Tsunami")
    if tsunami is None:
        raise TelegramError("Body/Tsunami is missing")
    coasts, unread = _coasts(telegram, child(tsunami, "Forecast"), problems)
    all_clear = title == tables.ALL_CLEAR_TITLE and not unread
    if code == tables.WARNINGS and not coasts and not all_clear:
        raise TelegramError(f"no coast can be read: {problems[-1] if problems else 'Forecast has no Item'}")
    quakes = (read_hypocentre(element, problems) for element in children(telegram.body, "Earthquake"))
    estimates = (
        _wave(item, child(item, "Area"), problems) for item in children(child(tsunami, "Estimation"), "Item")
    )
    return TsunamiStatement(
        code=code,
        title=title,
        ids=ids,
        at=at,
        partial=not all(code in places.coasts() for code in unread),
        unread=unread,
        valid_until=telegram.valid_until,
        coasts=coasts,
        instructions=_instructions(text(telegram.body, "Comments", "WarningComment", "Text")),
        stations=_stations(child(tsunami, "Observation"), problems),
        estimates={wave.code: wave for wave in estimates},
        quakes=tuple(filter(None, quakes)),
    )


def _coasts(
    telegram: Telegram, forecast: Element | None, problems: list[str]
) -> tuple[tuple[CoastForecast, ...], tuple[str, ...]]:
    """The readable Items, and the area codes of the others."""
    coasts: dict[str, CoastForecast] = {}
    unread: list[str] = []
    for position, item in enumerate(children(forecast, "Item"), 1):
        try:
            coast = _coast(item, problems)
        except TelegramError as error:
            problems.append(f"Forecast Item {position}: {error}")
            unread.append(text(item, "Area", "Code")[:20])
            continue
        twin = coasts.get(coast.area.code)
        if twin is None or rank(coast.kind) > rank(twin.kind):
            coasts[coast.area.code] = coast
    if telegram.code == tables.WARNINGS:
        headlined = {text(area, "Code") for area in descendants(telegram.head, "Area")}
        # The body decides: the headline only summarises it.
        if missing := sorted(headlined.intersection(places.coasts()).difference(coasts, unread)):
            problems.append(f"the headline names coasts that the body does not list: {' '.join(missing)}")
    return tuple(coasts.values()), tuple(unread)


def _coast(item: Element, problems: list[str]) -> CoastForecast:
    code = required(item, "Area", "Code")
    if not (code.isascii() and code.isdigit()):
        raise TelegramError(f"Area/Code is not a number: {code[:20]!r}")
    kind = _kind(required(item, "Category", "Kind", "Code"), text(item, "Category", "Kind", "Name"))
    if kind and kind.code not in tables.SEVERITIES:
        problems.append(f"unknown tsunami code {kind.code[:20]!r} ({kind.name[:40]!r}) for coast {code[:20]}")
    last = child(item, "Category", "LastKind")
    return CoastForecast(
        area=Area(code, text(item, "Area", "Name") or code),
        kind=kind,
        last=_kind(text(last, "Code"), text(last, "Name")) if text(last, "Code") else None,
        height=_height(item),
        arrival=_arrival(item, problems),
    )


def _kind(code: str, name: str) -> Kind | None:
    if code in tables.NOTHING_IN_FORCE:
        return None
    by_name = (severity for word, severity in tables.SEVERITY_BY_WORD.items() if word in name)
    severity = tables.SEVERITIES.get(code) or next(by_name, Severity.WARNING)
    return Kind(code, name or tables.GRADES[severity].name, severity, None)


def _height(holder: Element) -> TsunamiHeight | None:
    element = child(holder, "MaxHeight", "TsunamiHeight")
    if element is None:
        return None
    metres, wording = number(element), element.get("description", "").strip()
    if metres is None and not wording:
        return None
    return TsunamiHeight(
        text=wording or f"{metres:g}m",
        metres=metres,
        over=wording.endswith(tables.OVER),
        under=wording.endswith(tables.UNDER),
        rising=element.get("condition") == tables.RISING,
    )


def _arrival(holder: Element, problems: list[str]) -> TsunamiArrival | None:
    first = child(holder, "FirstHeight")
    arrival = TsunamiArrival(
        time=readable_moment(first, "ArrivalTime", problems),
        condition=text(first, "Condition") or None,
        initial=text(first, "Initial") or None,
    )
    return None if arrival == TsunamiArrival() else arrival


def _wave(holder: Element, place: Element | None, problems: list[str]) -> TsunamiWave:
    return TsunamiWave(
        code=text(place, "Code"),
        name=text(place, "Name"),
        height=_height(holder),
        time=readable_moment(child(holder, "MaxHeight"), "DateTime", problems),
        condition=text(holder, "MaxHeight", "Condition") or None,
        arrival=_arrival(holder, problems),
        sensor=text(holder, "Sensor") or None,
    )


def _stations(observation: Element | None, problems: list[str]) -> dict[str, tuple[TsunamiWave, ...]]:
    """By coast. Offshore stations are listed under none, but their codes begin with the nearest one's."""
    found: dict[str, tuple[TsunamiWave, ...]] = {}
    for item in children(observation, "Item"):
        for station in children(item, "Station"):
            wave = _wave(station, station, problems)
            coast = text(item, "Area", "Code") or wave.code[:3]
            found[coast] = (*found.get(coast, ()), wave)
    return found


def _instructions(comment: str) -> dict[Severity, str]:
    """JMA's comment has a paragraph for each kind in force, headed like ＜津波警報＞."""
    found = {}
    for section in comment.split(tables.SECTION_OPENS)[1:]:
        heading, _, rest = section.partition(tables.SECTION_CLOSES)
        paragraph = "\n".join(line.strip() for line in rest.strip().splitlines()).partition("\n\n")[0]
        for severity, grade in tables.GRADES.items():
            if heading.startswith(grade.name) and paragraph:
                found[severity] = paragraph
    return found
