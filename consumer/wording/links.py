"""Addresses of JMA's own pages."""

from collections.abc import Sequence

from consumer.areas.codes import is_place
from consumer.events import Change
from consumer.wording.places import on_land
from consumer.wording.voice import Voice
from handlers.japan import FORECAST_AREAS, forecast_area_of

SITE = "https://www.jma.go.jp/bosai/"
NANKAI_TROUGH = "https://www.data.jma.go.jp/eew/data/nteq/index.html"


def map_page(contents: str, voice: Voice) -> str:
    return f"{SITE}map.html#contents={contents}&lang={voice.language}"


def area_page(page: str, changes: Sequence[Change], voice: Voice) -> str:
    """The page, opened at the forecast area if the changes lie in only one."""
    office = _office(changes)
    area = f"area_type=offices&area_code={office}&" if office else ""
    return f"{SITE}{page}/#{area}lang={voice.language}"


def warning_page(changes: Sequence[Change], voice: Voice) -> str:
    """That of the municipality, else that of the forecast area, else the map of Japan."""
    codes = _codes(changes)
    if len(codes) == 1 and is_place(code := min(codes)) and len(code) == 7:
        return f"{SITE}warning/#area_type=class20s&area_code={code}&lang={voice.language}"
    return area_page("warning", changes, voice) if _office(changes) else map_page("warning", voice)


def _codes(changes: Sequence[Change]) -> set[str]:
    return {code for c in changes for code in ((c.area.code,) if on_land(c) else c.concerns or ())}


def _office(changes: Sequence[Change]) -> str | None:
    offices = {forecast_area_of(code) for code in _codes(changes)}
    return offices.pop() if len(offices) == 1 and offices <= FORECAST_AREAS.keys() else None
