"""What `keiho drill` plays: invented telegrams, all marked 訓練, for any choice of places."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial

from consumer.areas.table import built_in_places
from consumer.demo.builder import marine
from consumer.demo.builder.earthquake import Region, Town, quake_report
from consumer.demo.builder.envelope import Built
from consumer.demo.builder.hypocentre import Source
from consumer.demo.builder.issued import moved
from consumer.demo.builder.river import river
from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.demo.builder.warnings import warning_telegram
from handlers import places
from handlers.japan import forecast_area_of
from handlers.model import JST, Area

_DRILL = "訓練"
NONE = "--"
_EPICENTRE = "訓練用の架空の震源"
_ON_THE_COAST = ("VPWW57", "VPWW59")


@dataclass(frozen=True)
class DrillAreas:
    """Where a scenario plays."""

    towns: Sequence[Area]
    """Warning areas."""
    rivers: Sequence[Area]
    coasts: Sequence[Area]
    seas: Sequence[str]
    points: Sequence[marine.LatLon]


@dataclass(frozen=True)
class Cue:
    areas: DrillAreas
    step: int
    at: datetime
    began: datetime
    drill: bool = True

    @property
    def status(self) -> str:
        return _DRILL if self.drill else "通常"


@dataclass(frozen=True)
class Scenario:
    steps: int
    peak: int
    builders: tuple[Callable[[Cue], Iterator[Built]], ...]

    def telegrams(self, cue: Cue) -> Iterator[Built]:
        return (telegram for build in self.builders for telegram in build(cue))

    @property
    def decisive(self) -> int:
        """The step at which a school's rule is met. The last is left for its other outcomes."""
        return min(self.peak, self.steps - 2)

    def with_warning(self, code: str, kind: str) -> "Scenario":
        """The same, but the telegram of this type has that kind at the decisive step, and nothing else."""
        kinds = " ".join(kind if step == self.decisive else NONE for step in range(self.steps))

        def others(cue: Cue) -> Iterator[Built]:
            return (telegram for telegram in self.telegrams(cue) if telegram.code != code)

        return replace(self, builders=(others, partial(warnings, code, kinds)))


def _last_and_next(kinds: str, step: int) -> tuple[str, str]:
    """`kinds` has one of JMA's kind codes for each step, or -- for none."""
    last, new = [NONE, *kinds.split()][step : step + 2]
    return last, new


def warnings(code: str, kinds: str, cue: Cue) -> Iterator[Built]:
    last, new = _last_and_next(kinds, cue.step)
    offices: dict[str, list[Area]] = {}
    for town in cue.areas.towns:
        if code not in _ON_THE_COAST or places.coasts_of(town.code):
            offices.setdefault(forecast_area_of(town.code), []).append(town)
    for towns in offices.values() if new != last else ():
        yield warning_telegram(code, cue.at, dict.fromkeys(towns, moved(last, new)), status=cue.status)


def floods(kinds: str, cue: Cue) -> Iterator[Built]:
    _, new = _last_and_next(kinds, cue.step)
    metres = {"20": 4.2, "22": 4.2, "30": 5.4, "40": 6.2, "51": 7.5}.get(new, 3.0)
    towns = cue.areas.towns
    for area in cue.areas.rivers:
        yield river(
            cue.at,
            new,
            serial=cue.step + 1,
            area=area,
            municipalities=towns,
            prefectures=sorted({forecast_area_of(town.code) for town in towns}),
            gauge=_DRILL,
            water_levels=(metres,),
            status=cue.status,
        )


def _gales(kinds: str, cue: Cue) -> Iterator[Built]:
    _, new = _last_and_next(kinds, cue.step)
    seas = [marine.sea(new, code) for code in cue.areas.seas]
    eyes = [
        marine.typhoon(new, f"{9901 + n}", point, has_name=False) for n, point in enumerate(cue.areas.points)
    ]
    yield marine.marine(cue.at, *(seas + eyes if new != NONE else ()), status=cue.status)


def quake(intensities: str, cue: Cue) -> Iterator[Built]:
    code = ("VXSE51", "VXSE53")[cue.step]
    _, intensity = _last_and_next(intensities, cue.step)
    shaken: dict[str, dict[str, Town]] = {}
    for town in (member for area in cue.areas.towns for member in places.members(area.code)):
        if town.region:
            name = built_in_places()[town.code].name
            shaken.setdefault(town.region, {})[town.code] = Town(town.code, name, intensity)
    regions = [
        Region(region, places.regions()[region].name, next(iter(towns))[:2], intensity, list(towns.values()))
        for region, towns in shaken.items()
    ]
    if regions:
        source = Source(cue.began, _EPICENTRE, position="")
        yield quake_report(code, cue.at, source, regions, status=cue.status)


def tsunami(kinds: str, cue: Cue) -> Iterator[Built]:
    last, new = _last_and_next(kinds, cue.step)
    # The end of a warning has another code than that of an advisory.
    new = "50" if new == "60" and last != "62" else new
    height = {"51": 3, "53": 10, "62": 1}.get(new)
    arrival = cue.began.replace(second=0) + timedelta(minutes=30) if cue.step < 2 and height else None
    coasts = [Coast(c.code, c.name, new, last.replace(NONE, "00"), height, arrival) for c in cue.areas.coasts]
    if coasts:
        source = Source(cue.began, _EPICENTRE, position="", magnitude=8.4)
        event = f"{cue.began.astimezone(JST):%Y%m%d%H%M%S}"
        headline = {"50": "津波警報を解除しました。", "60": "津波注意報を解除しました。"}.get(new, "")
        yield tsunami_warning(
            cue.at, coasts, event_id=event, source=source, headline=headline, status=cue.status
        )


_RAIN = partial(warnings, "VPWW55", "10 03 43 33 -- --")
_LANDSLIDES = partial(warnings, "VPWW56", "29 09 49 39 -- --")
# A river falls to level 2 first: the only lifting that JMA has for it names that level.
_FLOODS = partial(floods, "20 30 40 51 22 10")

SCENARIOS: Mapping[str, Scenario] = {
    "heavy_rain": Scenario(steps=6, peak=3, builders=(_RAIN, _LANDSLIDES, _FLOODS)),
    "flood": Scenario(steps=6, peak=3, builders=(_RAIN, _FLOODS)),
    "landslide": Scenario(steps=5, peak=3, builders=(_LANDSLIDES,)),
    "typhoon": Scenario(
        steps=5,
        peak=3,
        builders=(
            partial(warnings, "VPWW58", "15 05 05 35 --"),
            partial(warnings, "VPWW55", "10 03 43 43 --"),
            partial(warnings, "VPWW57", "19 08 48 38 --"),
            partial(warnings, "VPWW59", "16 07 07 37 --"),
            partial(_gales, "20 21 22 23 --"),
        ),
    ),
    "earthquake": Scenario(steps=2, peak=1, builders=(partial(quake, "6- 7"),)),
    "tsunami": Scenario(steps=4, peak=1, builders=(partial(tsunami, "51 53 62 60"),)),
}
