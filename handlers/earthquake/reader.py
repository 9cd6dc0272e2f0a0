"""Turns an earthquake telegram into the one part that it adds to the ledger."""

import hashlib
from datetime import datetime, timedelta

from msgspec import Struct
from msgspec.structs import replace

from handlers.earthquake import tables
from handlers.elements import Element, TelegramError, child, children, descendants, text
from handlers.hypocentre import Hypocentre, read_hypocentre, readable_moment
from handlers.japan import PREFECTURES
from handlers.model import Area, Part, Report, pack
from handlers.telegram import Telegram

LEDGER = "quakes"
_KEPT_FOR = timedelta(days=2)
_REGION_DIGITS, _MUNICIPALITY_DIGITS = 3, 7


class Shaking(Struct, frozen=True, omit_defaults=True, gc=False):
    """The intensity in a region or a municipality."""

    name: str
    intensity: str
    reported: str | None = None
    """The highest among the stations heard from, where it is below that presumed for a silent one."""
    prefecture: str = ""
    region: str | None = None
    """A municipality's."""
    itemised: bool = False
    """A region whose municipalities came with it."""


class QuakeHeading(Struct, frozen=True, omit_defaults=True, kw_only=True):
    """The part of a statement that tells which quake it is about."""

    code: str
    event_id: str
    at: datetime
    cancelled: bool = False
    distant: str | None = None
    """The hazard, for a quake or an eruption abroad."""
    detected_at: datetime | None = None
    origin_time: datetime | None = None
    region_codes: tuple[str, ...] = ()


class QuakeStatement(QuakeHeading, frozen=True, omit_defaults=True, kw_only=True):
    """What one telegram says. `partial` means that an area which it does not list may still be meant."""

    partial: bool = False
    quake: Hypocentre | None = None
    tsunami: str | None = None
    comment: str | None = None
    areas: dict[str, Shaking] = {}


class StationIntensity(Struct, frozen=True):
    station: Area
    intensity: str


class QuakeTelegram(Struct, frozen=True):
    statement: QuakeStatement
    stations: tuple[StationIntensity, ...]


def read(telegram: Telegram) -> Report:
    problems: list[str] = []
    statement = _statement(telegram, problems)
    content = pack(statement)
    slot = f"{statement.event_id} {statement.code} {hashlib.sha256(content).hexdigest()[:12]}"
    # On the hour, since dropping a part has the whole ledger redrawn.
    keep_until = statement.at.replace(minute=0, second=0, microsecond=0) + _KEPT_FOR
    return Report(
        parts=(Part(LEDGER, slot, content, keep_until),),
        # JMA's stock headline speaks of an earthquake even when it is an eruption.
        headline=(statement.comment or "") if statement.distant == tables.DISTANT_ERUPTION else None,
        problems=tuple(problems),
    )


def describe(telegram: Telegram) -> QuakeTelegram:
    stations = tuple(
        StationIntensity(Area(text(station, "Code"), text(station, "Name")), text(station, "Int"))
        for station in descendants(telegram.body, "IntensityStation")
    )
    return QuakeTelegram(_statement(telegram, []), stations)


def _statement(telegram: Telegram, problems: list[str]) -> QuakeStatement:
    code, event_id, at = telegram.code, telegram.event_id, telegram.issued_at
    if not event_id:
        problems.append("EventID is missing, so the telegram cannot be matched with others of its quake")
        event_id = f"unnamed-{at:%Y%m%d%H%M%S}"
    if telegram.cancelled:
        return QuakeStatement(code=code, event_id=event_id, at=at, cancelled=True)

    earthquake = child(telegram.body, "Earthquake")
    quake = read_hypocentre(earthquake, problems)
    survey = _Survey(problems)
    survey.read(child(telegram.body, "Intensity", "Observation"))
    if quake is None and not survey.areas:
        raise TelegramError(f"neither a hypocentre nor an intensity can be read{_cause(problems)}")
    comments = child(telegram.body, "Comments")
    comment = text(comments, "FreeFormComment")
    lines = (line.strip() for line in text(comments, "ForecastComment", "Text").splitlines())
    detected_at = readable_moment(earthquake, "ArrivalTime", problems)
    return QuakeStatement(
        code=code,
        event_id=event_id,
        at=at,
        distant=_distant(telegram, comment),
        detected_at=telegram.target_at if code == tables.FLASH else detected_at,
        origin_time=quake.origin_time if quake else None,
        region_codes=tuple(filter(is_region, survey.areas)),
        partial=survey.partial,
        quake=quake,
        tsunami="\n".join(line for line in lines if any(w in line for w in tables.TSUNAMI_WORDS)) or None,
        comment=comment or None,
        areas=survey.areas,
    )


def _cause(problems: list[str]) -> str:
    return f": {problems[-1]}" if problems else ""


def _distant(telegram: Telegram, comment: str) -> str | None:
    if tables.DISTANT_WORD not in telegram.title:
        return None
    erupted = tables.ERUPTION_WORD in comment or tables.ERUPTION_WORD in telegram.headline
    return tables.DISTANT_ERUPTION if erupted else tables.DISTANT_QUAKE


class _Survey:
    """Collects the intensities of regions and municipalities. One that cannot be read costs only itself."""

    def __init__(self, problems: list[str]) -> None:
        self.areas: dict[str, Shaking] = {}
        self.partial = False
        self._problems = problems

    def read(self, observation: Element | None) -> None:
        for prefecture in children(observation, "Pref"):
            code = text(prefecture, "Code")
            for region in children(prefecture, "Area"):
                self._region(region, code if code in PREFECTURES else "")

    def _region(self, region: Element, prefecture: str) -> None:
        towns = [self._read(city, _MUNICIPALITY_DIGITS, _stations(city)) for city in children(region, "City")]
        readable = [town for town in towns if town]
        for code, town in readable:
            self._keep(code, replace(town, region=text(region, "Code")[:20] or None))
        within = [*_stations(region), *(town.intensity for _, town in readable)]
        if found := self._read(region, _REGION_DIGITS, within):
            itemised = bool(towns) and all(towns)
            self._keep(found[0], replace(found[1], prefecture=prefecture, itemised=itemised))

    def _keep(self, code: str, area: Shaking) -> None:
        # JMA's samples give several towns under one code.
        twin = self.areas.get(code)
        if twin is None or tables.strength(area.intensity) > tables.strength(twin.intensity):
            self.areas[code] = area

    def _read(self, element: Element, digits: int, within: list[str]) -> tuple[str, Shaking] | None:
        code, name, stated = text(element, "Code"), text(element, "Name"), _value(text(element, "MaxInt"))
        presumed = tables.UNREPORTED_WORD in text(element, "Condition") or tables.UNREPORTED in within
        values = [*([stated] if stated else within), *([tables.UNREPORTED] if presumed else [])]
        if len(code) != digits or not (code.isascii() and code.isdigit()):
            self._skip(name, f"Code is not {digits} digits: {code[:20]!r}")
            return None
        if not values:
            self._skip(name, "MaxInt is missing or empty")
            return None
        if stated and stated not in tables.INTENSITIES:
            self._problems.append(f"unknown intensity {stated!r} in {code}")
            values += within
        highest = max(values, key=tables.strength)
        reported = stated if stated and highest == tables.UNREPORTED != stated else None
        return code, Shaking(name or code, highest, reported)

    def _skip(self, name: str, cause: str) -> None:
        self._problems.append(f"intensity of {name[:40]!r}: {cause}")
        self.partial = True


def is_region(code: str) -> bool:
    return len(code) == _REGION_DIGITS


def _stations(element: Element) -> list[str]:
    values = (_value(text(station, "Int")) for station in children(element, "IntensityStation"))
    return [value for value in values if value]


def _value(wording: str) -> str:
    return tables.UNREPORTED if tables.UNREPORTED_WORD in wording else wording[:20]
