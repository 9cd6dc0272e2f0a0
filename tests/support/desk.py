"""Replays built telegrams and composes what one route would be told, over a made-up area table."""

import json
from datetime import UTC, datetime, timedelta
from functools import cache

from consumer.areas.table import AreaTable
from consumer.demo.builder.issued import Issued
from consumer.demo.builder.warnings import warning_telegram
from consumer.events import HealthData, SnapshotData, health_event, is_drill, snapshot_event
from consumer.routing.router import Router
from consumer.settings.model import Route, RouteArea, SinkName
from consumer.state.replay import Replay
from consumer.wording.compose import compose
from handlers.japan import FORECAST_AREAS
from handlers.model import Area, Severity
from handlers.registry import read

START = datetime(2026, 9, 7, 3, tzinfo=UTC)
"""Noon on a Monday in Japan."""

FUKUI, TSURUGA, ONO = Area("1820100", "福井市"), Area("1820200", "敦賀市"), Area("1820500", "大野市")
_ENGLISH = {FUKUI: "Fukui City", TSURUGA: "Tsuruga City", ONO: "Ono City"}
_UNDIVIDED = [code for code in FORECAST_AREAS if code[:2] not in ("01", "46", "47")]
_HALVES = {"10": ("北部", "Northern Region"), "20": ("南部", "Southern Region")}


def at(minutes):
    return START + timedelta(minutes=minutes)


def towns(prefecture):
    """Fukui has three real towns. Every other prefecture has 54: the first 27 are its north."""
    if prefecture == "18":
        return list(_ENGLISH)
    return [Area(f"{prefecture}{301 + n}00", f"第{prefecture}{n:02}町") for n in range(54)]


def all_towns():
    return [town for code in _UNDIVIDED for town in towns(code[:2])]


@cache
def table():
    halves, municipalities = {}, {}
    for office in _UNDIVIDED:
        for suffix, (name, english) in _HALVES.items():
            halves[office[:4] + suffix] = {"name": name, "enName": english, "parent": office}
        for number, town in enumerate(towns(office[:2])):
            municipalities[town.code] = {
                "name": town.name,
                "enName": _ENGLISH.get(town, f"Number {town.name[1:-1]} Town"),
                "parent": office[:4] + ("10" if number < 27 else "20"),
            }
    data = {"offices": {}, "class10s": halves, "class15s": {}, "class20s": municipalities}
    return AreaTable.from_json(json.dumps(data).encode())


def warning(code, minutes, kinds, **options):
    """`kinds` gives each area an Issued, a kind's code, or None for nothing."""
    issued = {
        area: [Issued(kind) if isinstance(kind, str) else kind] if kind else []
        for area, kind in kinds.items()
    }
    return warning_telegram(code, at(minutes), issued, **options)


def rain(minutes, kinds, **options):
    return warning("VPWW55", minutes, kinds, **options)


class Desk:
    def __init__(self, *areas, language="ja", area_table=None, **keys):
        """Each area is a name, or a name and a label."""
        named = tuple(RouteArea(area) if isinstance(area, str) else RouteArea(*area) for area in areas)
        keys = {"drills": True, "min_severity": Severity.WARNING, **keys}
        route = Route(name="ops", sink=SinkName.SLACK, areas=named, language=language, **keys)
        self.router = Router([route], area_table or table())
        self.scope = self.router.scopes["ops"]
        self.replay = Replay()

    def events(self, *telegrams):
        return self._routed(n for built in telegrams for n in self.replay.take(read(built.data, built.name)))

    def wait(self, minutes):
        """The events of what runs out until then, each at its own time."""
        return self._routed(self.replay.advance(at(minutes)))

    def compose(self, events, *, now=None, chat=True):
        state = self.replay.states[is_drill(events[0])]
        return compose(events, self.scope, state, now or events[-1].time, chat=chat)

    def tell(self, *telegrams):
        """The message for the last telegram's last event."""
        self.events(*telegrams[:-1])
        return self.compose(self.events(telegrams[-1])[-1:])

    def snapshot(self, *, complete=True):
        data = SnapshotData(in_force=tuple(self.scope.in_force(self.replay.in_force())), complete=complete)
        return snapshot_event("test", max(self.replay.now, START), data)

    def health(self, check, ok, message):
        return health_event(
            "test", max(self.replay.now, START), HealthData(check=check, ok=ok, message=message)
        )

    def _routed(self, news):
        return [event for item in news for event, _ in self.router.select(item)]
