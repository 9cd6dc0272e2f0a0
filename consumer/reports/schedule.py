"""When reports are due."""

from collections.abc import Iterable
from datetime import date, datetime, time, timedelta

from consumer.settings.model import ReportTime
from handlers.model import JST


def due_between(reports: Iterable[ReportTime], after: datetime, until: datetime) -> set[datetime]:
    first, last = after.astimezone(JST).date(), until.astimezone(JST).date()
    days = [first + timedelta(days=count) for count in range((last - first).days + 1)]
    moments = (
        (each, datetime.combine(day, at, JST)) for each in reports for day in days for at in each.times
    )
    return {at for report, at in moments if after < at <= until and is_due(report, at)}


def is_due(report: ReportTime, at: datetime) -> bool:
    local = at.astimezone(JST)
    if local.time() not in report.times or local.weekday() not in report.days:
        return False
    if any(_is_within(local.date(), first, last) for first, last in report.skip_dates or ()):
        return False
    return not (report.skip_holidays and _is_holiday(local.date()))


def on_day_of(moment: datetime, at: time) -> datetime:
    return datetime.combine(moment.astimezone(JST).date(), at, JST)


def _is_within(day: date, first: str, last: str) -> bool:
    """A range without years may run over New Year."""
    written = day.isoformat()[-len(first) :]
    return first <= written <= last if first <= last else not last < written < first


def _is_holiday(day: date) -> bool:
    import jpholiday

    return bool(jpholiday.is_holiday(day))
