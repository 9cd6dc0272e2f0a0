"""VPWW53 to VPWW61: the warnings of one office's forecast area."""

from datetime import UTC, datetime

from msgspec.structs import replace

from handlers.elements import TelegramError, descendants, text
from handlers.japan import FORECAST_AREAS, forecast_area_of
from handlers.model import Cover, Report, Withdrawal
from handlers.telegram import Telegram
from handlers.warnings.items import PRODUCTS, read_coasts, read_municipalities, report
from handlers.warnings.kinds import FAMILIES
from handlers.warnings.series import series_by_area
from handlers.warnings.statements import Context

SWITCHOVER = datetime(2026, 5, 28, 4, tzinfo=UTC)
"""Since then VPWW53 and VPWW54 come late, and show level 4 as a plain 警報."""


def read(telegram: Telegram) -> Report:
    family = FAMILIES[telegram.code]
    if family.transitional and telegram.issued_at >= SWITCHOVER:
        return Report()
    context = Context(family, telegram.reported_at)
    problems: tuple[str, ...] = ()
    try:
        series = series_by_area(telegram.body)
    except TelegramError as error:
        series, problems = {}, (f"time series: {error}",)
    items = read_municipalities(telegram.body, context, series)
    items += read_coasts(telegram.body, context, items)
    if not telegram.cancelled:
        found = report(family, items)
        return replace(found, problems=found.problems + problems)

    products, hazards = frozenset(PRODUCTS), frozenset(family.hazards)
    if areas := frozenset(item.area.code for item in items if item.area):
        return Report(covers=(Cover(products, hazards, areas),))
    return Report(withdrawal=Withdrawal(products, hazards, _forecast_area(telegram)))


def _forecast_area(telegram: Telegram) -> str:
    listed = (
        forecast_area_of(text(area, "Code"))
        for part in (telegram.head, telegram.body)
        for area in descendants(part, "Area")
    )
    titled = (code for code, place in FORECAST_AREAS.items() if telegram.title.startswith(place.name))
    for code in (*listed, *titled, telegram.office_code):
        if code in FORECAST_AREAS:
            return code
    raise TelegramError("a 取消 that names no area")
