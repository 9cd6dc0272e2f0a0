"""When reports are due."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta

from consumer.settings.model import ReportTime
from handlers.model import JST


def due_between(times: Iterable[ReportTime], after: datetime, until: datetime) -> set[datetime]:
    first, last = after.astimezone(JST).date(), until.astimezone(JST).date()
    days = [first + timedelta(days=count) for count in range((last - first).days + 1)]
    moments = ((time, datetime.combine(day, time.at, JST)) for time in times for day in days)
    return {at for time, at in moments if after < at <= until and is_due(time, at)}


def is_due(time: ReportTime, at: datetime) -> bool:
    local = at.astimezone(JST)
    if local.time() != time.at or local.weekday() not in time.days:
        return False
    return not (time.skip_holidays and _is_holiday(local.date()))


def _is_holiday(day: date) -> bool:
    import jpholiday

    return bool(jpholiday.is_holiday(day))
