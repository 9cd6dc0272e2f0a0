"""VPFT50, 熱中症警戒アラート: plain text about one forecast area and one day."""

import re
import unicodedata
from datetime import date, datetime, time, timedelta

from msgspec import Struct

from handlers.elements import TelegramError, descendants, text
from handlers.handler import Handler, own_prefecture
from handlers.hazards import Hazard
from handlers.model import JST, Kind, Product, Reading, Report, Severity, pack
from handlers.telegram import Telegram
from handlers.titles import titled_area
from handlers.traits import Spared, Traits

HAZARD = "heat"
ALERT = Kind("heat_alert", "熱中症警戒アラート", Severity.WARNING, None)
SPECIAL_ALERT = Kind("special_heat_alert", "熱中症特別警戒アラート", Severity.EMERGENCY, None)

_SECTION = re.compile(r"^[ \u3000]*［([^［］\n]*)］[ \u3000]*\n((?:[^［\n].*\n?)*)", re.MULTILINE)
_FIGURE = re.compile(r"(\D.{0,30}?)\s?(\d{2}(?:[.．]\d)?)度?")
_INDEX_HEADING = "最高暑さ指数"
_TEMPERATURE_HEADING = "予想最高気温"


class HeatStation(Struct, frozen=True, omit_defaults=True):
    name: str
    wbgt_c: float | None = None
    max_temperature_c: float | None = None


class HeatDetails(Struct, frozen=True, omit_defaults=True):
    """What is expected on `day` (JST). The heat index is the wet-bulb globe temperature."""

    day: date
    max_wbgt_c: float | None = None
    stations: tuple[HeatStation, ...] = ()


class HeatText(Struct, frozen=True):
    text: str


def read(telegram: Telegram) -> Report:
    if telegram.target_at is None:
        raise TelegramError("Head/TargetDateTime is missing, so the day is unknown")
    area = titled_area(telegram)
    day = telegram.target_at.astimezone(JST).date()
    special = SPECIAL_ALERT.name in telegram.title
    body = describe(telegram).text
    details = _details(day, body)
    reading = Reading(
        product=Product.HEAT,
        hazard=HAZARD,
        area=area,
        subject=area.code,
        # Apart, or the ordinary alert that follows a special one would read as a downgrade.
        story=f"{day}/special" if special else str(day),
        kind=None if telegram.cancelled else SPECIAL_ALERT if special else ALERT,
        details=pack(details),
        expires=datetime.combine(day + timedelta(days=1), time(), JST),
    )
    lacks_index = details.max_wbgt_c is None and not telegram.cancelled
    return Report(
        readings=(reading,),
        headline=telegram.headline or body.partition("\n")[0],
        problems=(f"no heat index found in the text for {area.name}",) if lacks_index else (),
    )


def describe(telegram: Telegram) -> HeatText:
    return HeatText("\n\n".join(text(element) for element in descendants(telegram.body, "Text")))


def _details(day: date, body: str) -> HeatDetails:
    indices = _figures(body, _INDEX_HEADING)
    temperatures = _figures(body, _TEMPERATURE_HEADING)
    stations = (HeatStation(n, indices.get(n), temperatures.get(n)) for n in indices | temperatures)
    return HeatDetails(day, max(indices.values(), default=None), tuple(stations))


def _figures(body: str, heading: str) -> dict[str, float]:
    """Reads a list such as 熊谷３３、秩父３２ under a bracketed heading."""
    # The evening's text can also give what was observed today.
    sections = (lines for title, lines in _SECTION.findall(body) if heading in title and "予" in title)
    entries = (entry.strip() for lines in sections for entry in re.split("[、\n]", lines))
    found = (_FIGURE.fullmatch(entry) for entry in entries)
    return {match[1]: float(unicodedata.normalize("NFKC", match[2])) for match in found if match}


_ENGLISH = {ALERT.code: "Heatstroke Alert", SPECIAL_ALERT.code: "Special Heatstroke Alert"}
TRAITS = (
    Traits(
        Product.HEAT,
        "熱中症",
        "heat alerts",
        aliases=("熱中症警戒アラート",),
        hazards={HAZARD: Hazard("熱中症", "Heat")},
        spared=Spared.EXPIRY,
        english_kinds=_ENGLISH,
    ),
)
HANDLERS = (
    Handler(
        code="VPFT50",
        titles=(ALERT.name,),
        read=read,
        products=(Product.HEAT,),
        hazards=(HAZARD,),
        details=(HeatDetails,),
        window=timedelta(days=2),
        areas_of=own_prefecture,
        describe=describe,
    ),
)
