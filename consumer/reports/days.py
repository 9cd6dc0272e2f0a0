"""Finds what each route's rules have decided, though a reload may have renamed the route or moved a time."""

from datetime import datetime

from msgspec.structs import replace

from consumer.events import event_id
from consumer.reports.rule import ON_THEIR_WAY
from consumer.reports.schedule import is_due, on_day_of
from consumer.routing.router import Router, Scope
from consumer.settings.model import ReportTime
from consumer.state.records import RuleDay
from consumer.state.state import State


class Days:
    def __init__(self, state: State, router: Router) -> None:
        self._scopes = router.scopes
        self._by_route: dict[str, list[RuleDay]] = {}
        for day in state.rule_days.values():
            if day.rulings:
                self._by_route.setdefault(day.route if day.route in self._scopes else "", []).append(day)

    def of(self, scope: Scope) -> list[RuleDay]:
        """Its own, and those of a route that is gone and had the same time, and its receiver or filters."""
        own = self._by_route.get(scope.route.name, [])
        receiver = _receiver(scope)

        def likeness(day: RuleDay) -> tuple[bool, bool]:
            return day.receiver == receiver, day.filter == scope.fingerprint

        gone = sorted((day for day in self._by_route.get("", ()) if any(likeness(day))), key=likeness)
        alike = (day for day in gone if any(is_due(each, day.first) for each in scope.route.reports))
        return list({day.first: day for day in (*alike, *own)}.values())

    def of_rule(self, scope: Scope, report: ReportTime, at: datetime) -> RuleDay | None:
        first = on_day_of(at, report.at)
        for day in sorted(self.of(scope), key=lambda day: abs(day.first - first)):
            moved = report.at not in day.report_times and abs(day.first - first) <= ON_THEIR_WAY
            if day.first == first or moved:
                return day
        return None

    def put(self, scope: Scope, old: RuleDay | None, day: RuleDay) -> RuleDay:
        """Returns the day as it is to be stored, under the route's present name."""
        times = tuple(report.at for report in scope.route.reports)
        day = replace(day, receiver=_receiver(scope), filter=scope.fingerprint, report_times=times)
        self._by_route[day.route] = [
            *(each for each in self._by_route.get(day.route, ()) if each != old),
            day,
        ]
        return day


def _receiver(scope: Scope) -> str:
    return event_id(scope.route.sink, scope.route.url, scope.route.to)[:16]
