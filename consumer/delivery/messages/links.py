"""Addresses of JMA's own pages."""

from collections.abc import Sequence

from consumer.delivery.messages.places import on_land
from consumer.delivery.messages.voice import Voice
from consumer.events import Change
from handlers.japan import FORECAST_AREAS, forecast_area_of

SITE = "https://www.jma.go.jp/bosai/"


def map_page(contents: str, voice: Voice) -> str:
    return f"{SITE}map.html#contents={contents}&lang={voice.language}"


def area_page(page: str, changes: Sequence[Change], voice: Voice, *, municipal: bool = False) -> str | None:
    """The page of the one forecast area that the changes lie in, or with `municipal`, of their one town."""
    codes = {
        code
        for change in changes
        for code in ((change.area.code,) if on_land(change) else change.concerns or ())
    }
    offices = {forecast_area_of(code) for code in codes}
    if len(offices) != 1 or not offices <= FORECAST_AREAS.keys():
        return None
    code = min(codes)
    if municipal and len(codes) == 1 and len(code) == 7 and code.isascii() and code.isdigit():
        return f"{SITE}{page}/#area_type=class20s&area_code={code}&lang={voice.language}"
    return f"{SITE}{page}/#area_type=offices&area_code={offices.pop()}&lang={voice.language}"
