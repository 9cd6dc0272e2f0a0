"""Finds the forecast area of a telegram that gives it only in words, at the start of `Head/Title`."""

import re

from handlers.elements import TelegramError
from handlers.japan import FORECAST_AREAS, PREFECTURES, forecast_area_of
from handlers.model import Area
from handlers.telegram import Telegram

_WITHOUT_AMAMI = re.compile("奄美地方を?除く")
_KAGOSHIMA_MAINLAND = "460100"

# 上川・留萌地方 is also titled 上川地方 or 留萌地方.
_DISTRICTS = {
    district: code
    for code, place in FORECAST_AREAS.items()
    if place.name.endswith("地方")
    for district in place.name.removesuffix("地方").split("・")
}


def titled_area(telegram: Telegram) -> Area:
    """By the title, else by the office in the URL. Raises TelegramError if neither names an area."""
    code = _code_in(telegram.title, telegram.office_code)
    if code in FORECAST_AREAS:
        return Area(code, FORECAST_AREAS[code].name)
    if code:
        return Area(code, PREFECTURES[code[:2]].name)
    raise TelegramError(f"the title {telegram.title[:40]!r} names no forecast area")


def _code_in(title: str, office_code: str) -> str:
    if _WITHOUT_AMAMI.search(title):
        return _KAGOSHIMA_MAINLAND
    for district, code in _DISTRICTS.items():
        if district in title:
            return code
    office = office_code if office_code in FORECAST_AREAS else ""
    for code, prefecture in PREFECTURES.items():
        if title.startswith(prefecture.name):
            if office.startswith(code):
                return office
            # Amami's telegrams say so, which leaves the bare name to the mainland.
            return _KAGOSHIMA_MAINLAND if code == "46" else forecast_area_of(f"{code}0000")
    return office
