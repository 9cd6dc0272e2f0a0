"""An early notice in full."""

from msgspec import Struct

from handlers import timeline
from handlers.early_notice.read import likelihood_series, likelihoods
from handlers.early_notice.tables import HAZARDS_OF
from handlers.elements import children, descendants, text
from handlers.model import Area
from handlers.telegram import Telegram
from handlers.timeline import Span


class EarlyNoticeValue(Span, frozen=True):
    value: str


class EarlyNoticeProperty(Struct, frozen=True):
    area: Area
    name: str
    hazards: tuple[str, ...]
    values: tuple[EarlyNoticeValue, ...]
    text: str | None


class EarlyNoticeTelegram(Struct, frozen=True):
    """Every value as it was sent, with 値なし, なし and VPFW60's first day."""

    properties: tuple[EarlyNoticeProperty, ...]


def describe(telegram: Telegram) -> EarlyNoticeTelegram:
    if telegram.cancelled:
        return EarlyNoticeTelegram(())
    series = likelihood_series(telegram)
    blocks = timeline.time_blocks(series)
    found = []
    for item in children(series, "Item"):
        area = Area(text(item, "Area", "Code"), text(item, "Area", "Name"))
        for prop in descendants(item, "Property"):
            values = tuple(
                EarlyNoticeValue(block.start, block.until, text(value) or value.get("condition", ""))
                for value in likelihoods(prop)
                if (block := blocks.get(value.get("refID", "")))
            )
            name, sentence = text(prop, "Type"), text(prop, "Text") or None
            found.append(EarlyNoticeProperty(area, name, HAZARDS_OF.get(name, ()), values, sentence))
    return EarlyNoticeTelegram(tuple(found))
