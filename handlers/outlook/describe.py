"""A VPWP50 in full: every class and figure of every municipality, warning class or not."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime

from msgspec import Struct

from handlers import timeline
from handlers.elements import Element, TelegramError, children, descendants, moment, required, text
from handlers.model import Area
from handlers.outlook.details import OutlookFigure, OutlookPeriod
from handlers.outlook.figures import figures, localities
from handlers.outlook.repeats import Repeats
from handlers.outlook.tables import HAZARDS
from handlers.telegram import Telegram
from handlers.timeline import Span


class OutlookProperty(Struct, frozen=True, omit_defaults=True, kw_only=True):
    area: Area
    name: str
    hazard: str | None = None
    status: str
    issued_at: datetime | None
    classes: tuple[OutlookPeriod, ...] = ()
    figures: tuple[OutlookFigure, ...] = ()
    additions: tuple[str, ...] = ()


class OutlookTelegram(Struct, frozen=True):
    properties: tuple[OutlookProperty, ...]


def describe(telegram: Telegram) -> OutlookTelegram:
    found: list[OutlookProperty] = []
    repeats = Repeats(telegram)
    for series in descendants(telegram.body, "TimeSeriesInfo"):
        # What is unreadable is already among the report's problems.
        with suppress(TelegramError):
            blocks = timeline.time_blocks(series)
            for item in children(series, "Item"):
                for prop in repeats.properties(item):
                    with suppress(TelegramError):
                        found.append(_property(timeline.item_area(item), prop, blocks))
    return OutlookTelegram(tuple(found))


def _property(area: Area, prop: Element, blocks: dict[str, Span]) -> OutlookProperty:
    notes = descendants(prop, "Note")
    return OutlookProperty(
        area=area,
        name=required(prop, "Type"),
        hazard=HAZARDS.get(text(prop, "Type")),
        status=text(prop.getparent(), "Status"),
        issued_at=moment(prop.getparent(), "DateTime"),
        classes=tuple(_classes(prop, blocks)),
        figures=tuple(figures(prop, blocks)),
        additions=tuple(dict.fromkeys(text(note) for note in notes)),
    )


def _classes(prop: Element, blocks: dict[str, Span]) -> Iterator[OutlookPeriod]:
    for locality, row in localities(prop):
        for value in children(row, "Significancy"):
            block = timeline.block_of(blocks, value.get("refID"))
            code, name = text(value, "Code"), text(value, "Name")
            yield OutlookPeriod(block.start, block.until, code=code, name=name, locality=locality)
