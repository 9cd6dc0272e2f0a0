"""Today's decisions of the routes' rules."""

from datetime import datetime, time

from consumer.events import Decision
from consumer.reports.days import Days
from consumer.reports.schedule import on_day_of
from consumer.routing.router import Router
from consumer.state.state import State
from consumer.web.page.view import Decided


def todays_decisions(state: State, router: Router, now: datetime) -> tuple[Decided, ...]:
    """The last word of each rule. Routes that were told the same share an entry."""
    days, alike = Days(state, router), dict[tuple[datetime, Decision], list[str]]()
    for name, scope in router.scopes.items() if router.has_rules else ():
        for last in (day.rulings[-1] for day in days.of(scope) if day.first >= on_day_of(now, time.min)):
            alike.setdefault((last.at, last.decision), []).append(name)
    return tuple(Decided(at, decision, tuple(names)) for (at, decision), names in alike.items())
