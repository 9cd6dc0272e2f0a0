"""Telegrams in the proportions of JMA's feeds, as counted over eleven days of summer 2026."""

import itertools
import random
from collections import Counter
from dataclasses import replace
from datetime import timedelta

from benchmarks import country
from consumer.demo.builder.earthquake import Region, Town, quake_report
from consumer.demo.builder.hypocentre import Source
from consumer.demo.builder.marine import marine, typhoon
from consumer.demo.builder.river import river
from consumer.demo.builder.warnings import summary_telegram, warning_telegram
from handlers.model import JST, Area
from tests.support.builder.bulletin import tornado_advisory
from tests.support.builder.early_notice import Likely, early_notice
from tests.support.builder.heat import heat_alert

UNFOLLOWED = "VPFD51"
"""Stands for all the types that keiho lists but never fetches."""
DAY = {
    UNFOLLOWED: 951, "VPWP50": 254, "VPFD61": 183, "VPWS50": 144, "VPFW60": 112, "VPWW61": 69, "VPWW55": 63,
    "VPWW56": 49, "VPFT50": 49, "VXSE53": 40, "VPWW59": 16, "VPWW58": 16, "VPZU54": 12, "VPHW50": 8,
    "VXKO70": 5,
}  # fmt: skip
"""Entries in a day. A type also stands for its rarer relatives."""
BUSIEST_MINUTE = {"VPWP50": 58, "VPFT50": 35, "VPFD61": 1, UNFOLLOWED: 1}


class Traffic:
    """Seeded weather that comes and goes. Its summaries agree with its warnings."""

    def __init__(self, mix, *, towns_per_office=None):
        self._mix = mix
        self._random = random.Random(0)
        self._offices = {code: members[:towns_per_office] for code, members in country.offices().items()}
        self._rotas = {code: itertools.cycle(self._offices) for code in mix}
        self._turns = Counter()
        self._in_force = {town: {} for members in self._offices.values() for town in members}
        self._outlooks = {}

    def codes(self, count):
        return self._random.choices(list(self._mix), list(self._mix.values()), k=count)

    def build(self, code, at):
        office = next(self._rotas[code])
        members = self._offices[office]
        self._turns[code, office] += 1
        turn = self._turns[code, office]
        match code:
            case "VPWP50":
                return self._outlook(at, office)
            case "VPWS50":
                areas = {town: [*itertools.chain(*kinds.values())] for town, kinds in self._in_force.items()}
                return summary_telegram(at, areas)
            case "VPFD61" | "VPFW60":
                later = code == "VPFW60"
                start = at + timedelta(days=3 if later else 1)
                likely = [Likely("wind", "中", start, start + timedelta(hours=12))] if turn % 4 == 0 else []
                return early_notice(at, [Area(office, office)], likely, later=later)
            case "VPFT50":
                return heat_alert(at, office, at.astimezone(JST).date(), {"中央": 33 + turn % 2})
            case "VXSE53":
                shaken = [Town(town.code, town.name, self._random.choice("1123")) for town in members[:10]]
                source = Source(at - timedelta(minutes=3), magnitude=4.5)
                region = Region(f"{office[:2]}0", "中部", office[:2], "3", shaken)
                return quake_report(code, at, source, [region])
            case "VPZU54":
                track = [(20 + step + turn % 5, 135) for step in range(3)]
                return marine(at, typhoon("23", f"26{at.isocalendar().week:02}", *track))
            case "VPHW50":
                return tornado_advisory(at, members)
            case "VXKO70":
                return river(at, self._random.choice(("10", "20", "30", "40")))
            case _ if code == UNFOLLOWED:
                return replace(country.rain(at, 0, members[:1]), code=code)
        return self._warning(code, at, members)

    def _warning(self, code, at, members):
        turn, raining = self._random.randrange(15), self._random.random() < 0.6
        for number, town in enumerate(members):
            self._in_force[town][code] = country.storm(turn, number)[code] if raining else []
        areas = {town: self._in_force[town][code] for town in members}
        return warning_telegram(code, at, areas)

    def _outlook(self, at, office):
        known = self._outlooks.get(office)
        if known is None or at - known.issued_at > timedelta(hours=1):
            known = self._outlooks[office] = country.forecast(at, self._offices[office], at.hour)
        return country.reissued(known, at)
