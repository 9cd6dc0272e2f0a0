"""Addresses of JMA's own pages."""

from collections.abc import Sequence
from typing import NamedTuple

from consumer.areas.codes import is_place
from consumer.events import Change
from consumer.i18n import phrase
from consumer.wording.places import ground
from consumer.wording.voice import Voice
from handlers.japan import FORECAST_AREAS, forecast_area_of

SITE = "https://www.jma.go.jp/bosai/"
NANKAI_TROUGH = "https://www.data.jma.go.jp/eew/data/nteq/index.html"


class Page(NamedTuple):
    label: str
    address: str


WARNINGS = Page(phrase("JMA's warnings"), "warning/#{area}{lang}")


def page(address: str, changes: Sequence[Change], voice: Voice) -> str:
    """`{area}` opens it at the changes' one forecast area. Warnings also have a page for each town."""
    codes = {code for change in changes for code in ground(change)} if "{area}" in address else set()
    offices = set(map(forecast_area_of, codes))
    area = ""
    if address == WARNINGS.address and len(codes) == 1 and is_place(code := min(codes)) and len(code) == 7:
        area = f"area_type=class20s&area_code={code}&"
    elif len(offices) == 1 and offices <= FORECAST_AREAS.keys():
        area = f"area_type=offices&area_code={min(offices)}&"
    elif address == WARNINGS.address:
        address = "map.html#contents=warning&{lang}"
    return SITE + address.format(area=area, lang=f"lang={voice.language_of_names}")
