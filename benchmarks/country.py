"""A made-up Japan of the real one's size, and its weather."""

import json
from dataclasses import replace
from datetime import UTC, timedelta
from functools import cache
from itertools import cycle

from consumer.demo.builder.issued import Issued
from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.demo.builder.warnings import summary_telegram, warning_telegram
from handlers.japan import FORECAST_AREAS, PREFECTURES, forecast_area_of
from handlers.model import Area
from tests.support.builder.outlook import Expected, outlook
from tests.support.builder.typhoon import storm_zone_chances, typhoon_analysis

CHIBA = "120000"


@cache
def offices():
    """About 1,800 municipalities by forecast area. Chiba has 54, as it really does."""
    found = {}
    for prefecture in PREFECTURES:
        count = {"01": 165, "12": 54}.get(prefecture, 17 + int(prefecture) * 13 % 37)
        for number in range(count):
            code = f"{prefecture}{202 + number * (3 if prefecture == '01' else 1)}00"
            found.setdefault(forecast_area_of(code), []).append(Area(code, f"第{code[:5]}町"))
    return {code: towns for code, towns in found.items() if code in FORECAST_AREAS}


def towns():
    return [town for members in offices().values() for town in members]


def area_table():
    places = {town.code: {"name": town.name, "parent": forecast_area_of(town.code)} for town in towns()}
    places["1410011"] = {"name": "横浜市北部", "parent": "140000"}
    return json.dumps({"offices": {}, "class10s": {}, "class15s": {}, "class20s": places}).encode()


def rain(at, turn, members=None):
    """A VPWW55, of 40 kB for Chiba. From one turn to the next, a tenth of its towns move a level."""
    new, old = ("43", "03") if turn % 2 else ("03", "43")
    moved, warned, advised = [Issued(new, last=old)], [Issued("03", "継続")], [Issued("10", "継続")]
    areas = dict(zip(members or offices()[CHIBA], cycle((moved, *[warned, advised, []] * 3)), strict=False))
    return warning_telegram("VPWW55", at, areas, headline="低い土地の浸水や河川の増水に警戒してください。")


def emergency(at, turn):
    """A VPWW55 that takes one town to level 5, or back."""
    new, old = ("43", "33") if turn % 2 else ("33", "43")
    first, *others = offices()[CHIBA][:17]
    areas = {first: [Issued(new, last=old)]} | {town: [Issued("03", "継続")] for town in others}
    return warning_telegram("VPWW55", at, areas, headline="直ちに身の安全を確保してください。")


def summary(at, turn, *, moving=1, renewed=False, gust=0):
    """A VPWS50 of 4 MB. Each turn moves the rain of so many towns.

    If it is `renewed`, every Kind has a new time, which differs by office and hazard.
    Another `gust` gives every Item a new figure.
    """
    areas = {}
    for index, members in enumerate(offices().values()):
        times = [at - timedelta(minutes=index + hazard) if renewed else None for hazard in range(3)]
        for number, town in enumerate(members, len(areas)):
            kinds = [
                Issued("15", "継続", figure=10 + (number // 7 + gust) % 9, at=times[0]),
                Issued("14", "継続", additions=("竜巻", "ひょう")[: number % 3], at=times[1]),
                Issued("16", "継続", figure=3, at=times[2]),
            ][: 2 if number % 3 else 3]
            # With rain in place of thunder, the size stays the same.
            if number < moving:
                kinds[1] = Issued("43" if turn % 2 else "03", at=at)
            areas[town] = kinds
    return summary_telegram(at, areas)


def tsunami(at, turn):
    """A VTSE41 that takes six coasts in the far south to 大津波警報, or back to 津波警報."""
    new, old = ("52", "51") if turn % 2 else ("51", "52")
    soon = at + timedelta(minutes=20)
    coasts = [Coast(str(code), f"沿岸{code}", new, old, 3, soon) for code in (770, 771, 772, 800, 801, 802)]
    return tsunami_warning(at, coasts)


def storm(turn, number):
    """What is in force in one town when all Japan is in a storm, by the type of telegram."""
    wave = (turn + number // 5) % 3
    return {
        "VPWW55": [Issued(("03", "43", "33")[wave])],
        "VPWW56": [Issued(("49", "09", "29")[wave])],
        "VPWW58": [Issued("05", figure=20 + (turn + number) % 15)],
        "VPWW59": [Issued("07", figure=6 + (turn + number) % 5)] if number % 2 else [],
        "VPWW61": [Issued("14", additions=("竜巻",))],
    }


def forecast(at, members, turn=0, *, stormy=False):
    """A VPWP50, of about 40 kB a town. In a storm every town expects something, else one in five."""
    expected = [
        Expected(
            hazard,
            code,
            at + timedelta(hours=3 + (turn + group) % 3 * 3),
            at + timedelta(hours=18 + group),
            members[group::5],
            figure=30 + group + turn % 7,
        )
        for hazard, code in (("heavy_rain", "41" if turn % 2 else "31"), ("landslide", "31"), ("wind", "30"))
        for group in range(5 if stormy else 1)
    ]
    return outlook(at, members, expected)


def typhoons(at, turn):
    """Three at once. Each has a VPTW, and a VPTA of 1.8 MB that gives 207 of 375 areas 5% or more."""
    groups = [Area(f"{prefecture}00{n + 11}", f"第{n}地域") for prefecture in PREFECTURES for n in range(8)][
        :375
    ]
    for slot in range(3):
        keys = {"number": f"26{slot + 10}", "event_id": f"TC26{slot + 10}"}
        track = [(20 + day + turn % 5, 125 + 5 * slot + day) for day in range(13)]
        percents = {area: 5 + (n + 7 * turn) % 96 if n < 207 else 0 for n, area in enumerate(groups[::-1])}
        yield typhoon_analysis(at, *track, code=f"VPTW6{slot}", **keys)
        yield storm_zone_chances(at, percents, code=f"VPTA5{slot}", **keys)


def reissued(telegram, at):
    """The same telegram with a new time, which is far quicker than building it again."""
    old, new = (f"{time.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}".encode() for time in (telegram.issued_at, at))
    return replace(telegram, issued_at=at, data=telegram.data.replace(old, new, 1))
