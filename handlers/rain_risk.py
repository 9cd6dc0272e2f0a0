"""Rain risk (大雨危険度通知, VPRN50): all Japan every ten minutes, until JMA ended it on 2026-05-28."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta

from msgspec import Struct

from handlers.elements import Element, TelegramError, child, children, descendants, moment, required, text
from handlers.handler import Backlog, Handler
from handlers.japan import forecast_area_of
from handlers.model import Area, Cover, Kind, Product, Reading, Report, Severity, Withdrawal, pack
from handlers.telegram import Telegram
from handlers.timeline import item_area
from handlers.traits import Traits
from handlers.unknown import severity_from_name

TITLE = "大雨危険度通知"
VALID_FOR = timedelta(hours=3)
"""No telegram says when it lapses, and after the last one nothing would ever lift a cell."""

JUDGED, DISTRIBUTION = "危険度", "危険度分布"
MUNICIPALITY = "二次細分区域"
HAZARDS = {
    "大雨危険度": "heavy_rain",
    "土砂災害危険度": "landslide",
    "浸水害危険度": "inundation",
    "洪水害危険度": "flood",
}
NO_RISK = "00"

_SEVERITIES = dict(zip("12345", Severity, strict=True))
_LEVELS = {"11": 1, "21": 2, "22": 2, "31": 3, "32": 3, "41": 4, "42": 4}
_TOP_CODES = ("51", "52")
_LEVEL_FIVE = "警戒レベル５"
"""The top codes came to be level 5 only in later years; their name tells."""
_CODES = {NO_RISK, *_LEVELS, *_TOP_CODES, "13", "23", "24", "33", "34", "43", "44"}
_TRENDS = {"上昇": "rising", "継続": "steady", "下降": "falling"}
_SIZES = {
    "府県予報区": "forecast_area",
    "一次細分区域": "sub_area",
    "市町村等をまとめた地域": "municipality_group",
    MUNICIPALITY: "municipality",
    "土砂災害警戒情報": "landslide_area",
    "政令指定都市": "ward",
}
_BASES = {JUDGED: "judged", DISTRIBUTION: "distribution"}
_PRODUCTS = frozenset({Product.RAIN_RISK})
_ALL_HAZARDS = frozenset(HAZARDS.values())


class RainRiskValue(Struct, frozen=True, omit_defaults=True):
    code: str
    name: str
    trend: str | None = None


class RainRiskDetails(Struct, frozen=True, omit_defaults=True):
    """`distribution` is the risk by the 危険度分布 map alone, without the warnings in force."""

    trend: str | None = None
    distribution: RainRiskValue | None = None


def _values(item: Element) -> dict[str, RainRiskValue]:
    """By JMA's name of the hazard."""
    return {
        value.get("type", ""): RainRiskValue(
            required(value, "Code"), text(value, "Name"), _TRENDS.get(text(value, "Condition"))
        )
        for value in descendants(item, "Significancy")
    }


def _municipal_items(telegram: Telegram) -> Iterator[Element]:
    for item in descendants(telegram.body, "Item"):
        area = child(item, "Area")
        if area is None or (area.get("codeType") or _size_by_code(area)) == MUNICIPALITY:
            yield item


def _size_by_code(area: Element) -> str:
    """The schema lets `codeType` be left out. What is smaller than a municipality names the one it is in."""
    return MUNICIPALITY if len(text(area, "Code")) == 7 and not text(area, "CityCode") else ""


def _read(telegram: Telegram) -> Report:
    if telegram.cancelled:
        return Report(withdrawal=Withdrawal(_PRODUCTS, _ALL_HAZARDS, subject=""))
    problems = []
    bases: dict[str, dict[Area, dict[str, RainRiskValue]]] = {basis: {} for basis in _BASES}
    for item in _municipal_items(telegram):
        try:
            basis = required(item, "Kind", "Property", "Type")
            if basis not in bases:
                raise TelegramError(f"unknown Type {basis[:20]!r}")
            bases[basis][item_area(item)] = _values(item)
        except TelegramError as error:
            problems.append(f"unreadable Item {text(item, 'Area', 'Code')[:20]}: {error}")
    if not bases[JUDGED]:
        raise TelegramError(problems[0] if problems else "no municipality's risk is in the Body")

    readings, whole = [], set()
    for area, values in bases[JUDGED].items():
        faults = list(_faults(area, values))
        problems += faults
        if not faults:
            whole.add(area.code)
        for name, value in values.items():
            # The cover says "none" for a sound Item, at no cost per cell.
            if name in HAZARDS and (faults or value.code != NO_RISK):
                mapped = bases[DISTRIBUTION].get(area, {}).get(name)
                readings.append(_reading(area, HAZARDS[name], value, mapped, telegram.issued_at))
    cover = Cover(_PRODUCTS, _ALL_HAZARDS, frozenset(whole))
    return Report(readings=tuple(readings), covers=(cover,), problems=tuple(dict.fromkeys(problems)))


def _faults(area: Area, values: dict[str, RainRiskValue]) -> Iterator[str]:
    yield from (f"Item {area.code} lacks {name}" for name in HAZARDS if name not in values)
    for name, value in values.items():
        if name not in HAZARDS:
            yield f"unknown hazard {name[:40]}"
        elif value.code not in _CODES:
            yield f"unknown {name} code {value.code[:20]}"


def _reading(
    area: Area, hazard: str, value: RainRiskValue, mapped: RainRiskValue | None, issued_at: datetime
) -> Reading:
    return Reading(
        product=Product.RAIN_RISK,
        hazard=hazard,
        area=area,
        subject=forecast_area_of(area.code),
        kind=None if value.code == NO_RISK else _kind(value),
        details=pack(RainRiskDetails(value.trend, mapped)),
        continuing=value.trend in ("steady", "falling"),
        unknown=value.code not in _CODES,
        expires=issued_at + VALID_FOR,
    )


def _kind(value: RainRiskValue) -> Kind:
    level = 5 if value.code in _TOP_CODES and _LEVEL_FIVE in value.name else _LEVELS.get(value.code)
    severity = _SEVERITIES.get(value.code[:-1]) or severity_from_name(value.name)
    return Kind(value.code, value.name or value.code, severity, level)


class RainRiskArea(Struct, frozen=True, omit_defaults=True, kw_only=True):
    area: Area
    size: str
    within: str | None = None
    basis: str
    at: datetime | None
    risks: dict[str, RainRiskValue]


class RainRiskTelegram(Struct, frozen=True):
    """Every size of area, under both bases."""

    areas: tuple[RainRiskArea, ...]


def _describe(telegram: Telegram) -> RainRiskTelegram:
    found = []
    for info in descendants(telegram.body, "MeteorologicalInfo"):
        for item in children(info, "Item"):
            with suppress(TelegramError):
                found.append(_described(item, moment(info, "DateTime")))
    return RainRiskTelegram(tuple(found))


def _described(item: Element, at: datetime | None) -> RainRiskArea:
    area, basis = child(item, "Area"), text(item, "Kind", "Property", "Type")
    size = "" if area is None else area.get("codeType", "")
    return RainRiskArea(
        area=item_area(item),
        size=_SIZES.get(size, size),
        within=text(area, "CityCode") or text(area, "PrefectureCode") or None,
        basis=_BASES.get(basis, basis),
        at=at,
        risks={HAZARDS.get(name, name): value for name, value in _values(item).items()},
    )


_RAIN = Product.WARNING, "heavy_rain"
_REPLACED = {
    "heavy_rain": (_RAIN,),
    "inundation": (_RAIN,),
    "landslide": ((Product.WARNING, "landslide"),),
    "flood": ((Product.RIVER, "flood"), _RAIN),
}
TRAITS = (
    Traits(Product.RAIN_RISK, "大雨危険度", "rain risk", replaced=_REPLACED, foretells=lambda kind: True),
)
HANDLERS = (
    Handler(
        code="VPRN50",
        titles=(TITLE,),
        read=_read,
        products=(Product.RAIN_RISK,),
        hazards=tuple(HAZARDS.values()),
        details=(RainRiskDetails,),
        backlog=Backlog.NEWEST,
        describe=_describe,
    ),
)
