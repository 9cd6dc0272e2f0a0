"""Writes the weather for every product, and notes what each telegram says. No handler is asked."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import partial

from consumer.demo.builder.earthquake import Region, Town, quake_report
from consumer.demo.builder.envelope import Built
from consumer.demo.builder.hypocentre import Source
from consumer.demo.builder.issued import Issued
from consumer.demo.builder.marine import marine, sea
from consumer.demo.builder.river import KOZAGAWA, river
from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.demo.builder.warnings import summary_telegram, warning_telegram
from handlers.model import JST, Area
from tests.chaos.oracle import TOWNS, Cell
from tests.support.builder.bulletin import tornado_advisory, weather_bulletin
from tests.support.builder.early_notice import Likely, early_notice
from tests.support.builder.heat import heat_alert
from tests.support.builder.outlook import Expected, outlook
from tests.support.builder.rain_risk import rain_risk
from tests.support.builder.volcano import volcano_warning

HOUR = timedelta(hours=1)
FUKUI = [Area(code, name) for code, name in TOWNS.items() if code.startswith("18")]
KOCHI = [Area(code, name) for code, name in TOWNS.items() if code.startswith("39")]
TORNADO_TOWNS = [Area(f"{prefecture}20100", "市") for prefecture in ("08", "09")]


@dataclass(eq=False)
class Scene:
    telegram: Built | None
    """None where time alone ends the cells."""
    says: dict[Cell, str | None]
    restates: dict[Cell, "Scene"] = field(default_factory=dict)
    """A summary has no word of its own."""
    excused: bool = False
    """A fault kept it away for so long that, by design, a newer telegram may have overtaken it."""
    awaited: bool = False
    """Nothing newer is issued in its series until keiho is done with it, so no fault excuses it."""
    done: bool = False
    shaken: bool = False
    """It may be told twice, out of turn, or only by a snapshot, as when the store was lost."""


@dataclass(eq=False)
class Series:
    """Each telegram speaks for all of its cells."""

    write: Callable[[datetime], Scene]
    weight: float = 1
    scenes: list[Scene] = field(default_factory=list)

    @property
    def free(self):
        return all(scene.done for scene in self.scenes[-1:] if scene.awaited)


class Weather:
    """Its forecasts and bulletins hold for three hours from `start`.

    `unrest` is the chance that a telegram moves a cell, and `gravity` that of a kind against the one below.
    """

    def __init__(self, rng, start, *, unrest=0.5, gravity=1):
        self.scenes = []
        self._rng, self._start, self._unrest, self._gravity = rng, start, unrest, gravity
        self._kinds = {}
        self._rains = itertools.count()
        self._lapsing = None
        self.warnings = [
            Series(partial(self._warning, code, hazard, towns), 2)
            for code, hazard in (("VPWW55", "heavy_rain"), ("VPWW56", "landslide"))
            for towns in (FUKUI, KOCHI)
        ]
        self.forecasts = list(map(Series, (self._outlook, self._early_notice, self._rain_risk, self._marine)))
        self.summary = Series(self._summary, 0.5)
        self.tornado = Series(partial(self._tornado, TORNADO_TOWNS[0]), 0.2)
        others = self._river, self._record_rain, self._heat, self._quake, self._volcano
        self.tsunami = Series(self._tsunami)
        self.series = [
            *self.warnings,
            *self.forecasts,
            *map(Series, others),
            self.tsunami,
            self.tornado,
            self.summary,
        ]

    def choose(self):
        """A series that may go on, or None."""
        free = [series for series in self.series if series.free]
        return self._rng.choices(free, [series.weight for series in free])[0] if free else None

    def issue(self, series, now):
        # A summary is compiled after all that it restates.
        rivals = [*self.warnings, self.summary] if series in (*self.warnings, self.summary) else [series]
        own = [one for one in rivals if series is self.summary or one in (series, self.summary)]
        times = [one.scenes[-1].telegram.issued_at + timedelta(seconds=1) for one in own if one.scenes]
        series.scenes.append(self._add(series.write(max([now, *times]))))
        return series.scenes[-1]

    def issue_lapsing(self, now):
        """A tornado advisory that is never renewed."""
        self._lapsing = self._add(self._tornado(TORNADO_TOWNS[1], now))
        return self._lapsing

    def lapse(self):
        """More than 70 minutes have passed since that advisory."""
        self._add(Scene(None, dict.fromkeys(self._lapsing.says), done=True))

    def _add(self, scene):
        self.scenes.append(scene)
        self._kinds |= scene.says
        return scene

    def _wander(self, product, hazard, areas, *, lowest=0):
        """One cell moves for certain, and each of the others may."""
        cells = [Cell(product, hazard, area) for area in areas]
        certain, says = self._rng.choice(cells), {}
        for cell in cells:
            old = self._kinds.get(cell)
            others = [kind for kind in cell.ladder[lowest:] if kind != old]
            [new] = self._rng.choices(others, [self._gravity ** cell.ladder.index(kind) for kind in others])
            moves = cell == certain or cell not in self._kinds or self._rng.random() < self._unrest
            says[cell] = new if moves else old
        return says

    def _warning(self, code, hazard, towns, at):
        says = self._wander("warning", hazard, [town.code for town in towns])
        for cell, kind in list(says.items()) if hazard == "landslide" else ():
            expected = kind in ("29", "09") and self._rng.random() < 0.4
            says[cell._replace(product="upgrade_notice")] = "49" if expected else None
        listed = {town: self._issued(says, Cell("warning", hazard, town.code)) for town in towns}
        return Scene(warning_telegram(code, at, listed), says)

    def _issued(self, kinds, cell, at=None):
        expected = kinds.get(cell._replace(product="upgrade_notice")) and self._start + 6 * HOUR
        return [Issued(kinds[cell], criteria_at=expected, at=at)] if kinds[cell] else []

    def _summary(self, at):
        restates = {cell: series.scenes[-1] for series in self.warnings for cell in series.scenes[-1].says}
        listed = {town: [] for town in (*FUKUI, *KOCHI)}
        for town, hazard in itertools.product(listed, ("heavy_rain", "landslide")):
            cell = Cell("warning", hazard, town.code)
            listed[town] += self._issued(
                self._kinds, cell, restates[cell].telegram.issued_at.replace(second=0)
            )
        return Scene(summary_telegram(at, listed), {}, restates)

    def _outlook(self, at):
        [kind] = (says := self._wander("outlook", "heavy_rain", [FUKUI[0].code])).values()
        expected = [Expected("heavy_rain", kind, self._start + 9 * HOUR, self._start + 15 * HOUR)]
        return Scene(outlook(at, FUKUI[:1], expected if kind else ()), says)

    def _early_notice(self, at):
        [kind] = (says := self._wander("early_notice", "wind", ["390010"])).values()
        likely = [
            Likely("wind", "高" if kind == "high" else "中", self._start + 20 * HOUR, self._start + 26 * HOUR)
        ]
        return Scene(early_notice(at, [Area("390010", "中部")], likely if kind else ()), says)

    def _rain_risk(self, at):
        says = self._wander("rain_risk", "landslide", [town.code for town in KOCHI])
        risks = {town: {"landslide": kind or "00"} for town, kind in zip(KOCHI, says.values(), strict=True)}
        return Scene(rain_risk(at, risks), says)

    def _marine(self, at):
        says = self._wander("marine", "wind", ["9010"])
        return Scene(marine(at, *(sea(kind, cell.area) for cell, kind in says.items() if kind)), says)

    def _river(self, at):
        [kind] = (says := self._wander("river", "flood", [KOZAGAWA.code])).values()
        return Scene(river(at, kind or "10", serial=len(self.scenes)), says)

    def _record_rain(self, at):
        story = f"JP120000_{next(self._rains)}"
        telegram = weather_bulletin(at, "記録雨", [Area("120010", "北西部")], event_id=story)
        return Scene(telegram, {Cell("bulletin", "record_rain", "120010", story): "record_rain"})

    def _tornado(self, town, at):
        return Scene(tornado_advisory(at, [town]), {Cell("bulletin", "tornado", town.code): "1"})

    def _heat(self, at):
        [kind] = (says := self._wander("heat", "heat", ["130000"])).values()
        day = (self._start + 4 * HOUR).astimezone(JST).date()
        return Scene(heat_alert(at, "130000", day, {"東京": 33}, info_type="発表" if kind else "取消"), says)

    def _tsunami(self, at):
        says = self._wander("tsunami", "tsunami", ["210", "220", "250"])
        coasts = [Coast(cell.area, f"沿岸{cell.area}", kind or "50") for cell, kind in says.items()]
        return Scene(tsunami_warning(at, coasts, source=Source(self._start)), says)

    def _quake(self, at):
        says = self._wander("earthquake", "earthquake", [town.code for town in KOCHI], lowest=1)
        towns = [Town(town.code, town.name, kind) for town, kind in zip(KOCHI, says.values(), strict=True)]
        region = Cell("earthquake", "earthquake", "631")
        says[region] = max(says.values(), key=region.ladder.index)
        regions = [Region(region.area, "高知県中部", "39", says[region], towns)]
        return Scene(quake_report("VXSE53", at, Source(self._start), regions), says)

    def _volcano(self, at):
        [(cell, kind)] = (says := self._wander("volcano", "volcanic_activity", ["506"])).items()
        codes = kind or "11", self._kinds.get(cell) or "11"
        return Scene(volcano_warning(at, Area("506", "桜島"), *codes, [Area("4620100", "鹿児島市")]), says)
