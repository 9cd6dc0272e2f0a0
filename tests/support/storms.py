"""Places, a clock and short readings of events, for the tests of weather warnings."""

from datetime import UTC, datetime, timedelta

from consumer.demo.builder.warnings import summary_telegram, warning_telegram
from handlers.model import Area

START = datetime(2026, 9, 7, 3, tzinfo=UTC)
FUKUI = Area("1820100", "福井市")
TSURUGA = Area("1820200", "敦賀市")
WAKKANAI = Area("0121400", "稚内市")


def at(minutes):
    return START + timedelta(minutes=minutes)


def direct(code, minutes, *issued, area=FUKUI, **options):
    return warning_telegram(code, at(minutes), {area: issued}, **options)


def summary(minutes, *issued, area=FUKUI, **options):
    return summary_telegram(at(minutes), {area: issued}, **options)


def changes(replay, *telegrams):
    events = [event for built in telegrams for event in replay.feed(built.data, built.name)]
    return [change for event in events for change in event.data.changes]


def moves(replay, *telegrams):
    """Each change as (action, code before, code after)."""
    return [
        (change.action, change.before and change.before.code, change.after and change.after.code)
        for change in changes(replay, *telegrams)
    ]


def held(replay, product="warning"):
    return {(e.area.code, e.hazard): e.kind.code for e in replay.in_force() if e.product == product}
