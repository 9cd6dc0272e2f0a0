"""VPFJ51, 府県気象解説情報. Of all that it says, only the half-day forecast of a linear rainband is read."""

from handlers.bulletin.areas import read_areas
from handlers.bulletin.weather import HALF_DAY, Bulletin, parts_of, tags_in
from handlers.elements import descendants
from handlers.model import Report
from handlers.telegram import Telegram
from handlers.titles import titled_area

_TAG = "線状降水帯予測"


def read(telegram: Telegram) -> Report:
    # The prose is no sign: it also looks back on rainbands that are over.
    tagged = [item for item in descendants(telegram.head, "Item") if _TAG in tags_in(item)]
    forecasts = bool(tagged) or HALF_DAY.kind.name in telegram.title
    if not (forecasts or telegram.revision):
        return Report()
    problems: list[str] = []
    listed = (area for holder in tagged or [telegram.head] for area in descendants(holder, "Area"))
    areas = read_areas(listed, problems) or (titled_area(telegram),)
    # One EventID runs through days of commentary, and a 訂正 or 取消 is of one Serial alone.
    edition = f"{telegram.code} {telegram.event_id} {telegram.serial}"
    tags = (HALF_DAY.kind.name,) if forecasts and not telegram.cancelled else ()
    bulletin = Bulletin(
        edition, telegram.issued_at, tags, revises=telegram.revision > 0, text=telegram.headline
    )
    return Report(parts=parts_of(bulletin, areas), problems=tuple(problems))
