"""Draws each site with what is in force there and the coming hours."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from datetime import datetime, timedelta
from functools import cache

from consumer.events import Change
from consumer.web.page.sites import SiteName, Sites
from consumer.web.page.view import Hours, Listed, Site, Standing
from consumer.wording.groups import kind_of
from consumer.wording.page import Chip, Wording
from consumer.wording.view import COLOURS
from consumer.wording.voice import Voice
from handlers import english
from handlers.model import JST, Kind, Severity
from handlers.registry import hazard_name

_SHOWN = 12
_BLOCKS = 8
_BLOCK = timedelta(hours=3)


def blocks_from(now: datetime) -> tuple[datetime, ...]:
    """The starts of the outlook's blocks of three hours, from the one that is running."""
    local = now.astimezone(JST)
    first = local.replace(hour=local.hour - local.hour % 3, minute=0, second=0, microsecond=0)
    return tuple(first + _BLOCK * index for index in range(_BLOCKS))


class SiteCards:
    """What stands at each site."""

    def __init__(self, sites: Sites, changes: Sequence[Change], wording: Wording) -> None:
        self._sites = sites
        self._wording = wording
        self._changes: dict[int, list[Change]] = defaultdict(list)
        self._chips: dict[int, dict[Chip, tuple[object, ...]]] = defaultdict(dict)
        kinds: dict[Hashable, tuple[Chip, tuple[object, ...]]] = {}
        for change in changes if sites else ():
            kind = type(change), change.product, change.hazard, kind_of(change)
            if kind not in kinds:
                in_force, rank, *finer = wording.gravity(change)
                kinds[kind] = (
                    wording.chip(change),
                    (in_force, rank, not wording.is_background(change), *finer),
                )
            chip, gravity = kinds[kind]
            for place in sites.places(change):
                self._changes[place].append(change)
                if chip.rank >= (Severity.WARNING if chip.forecast else Severity.ADVISORY).rank:
                    self._chips[place][chip] = gravity
        self._order = sorted(range(len(sites)), key=self._gravity, reverse=True)

    def worst(self) -> tuple[Site, ...]:
        return tuple(map(self.card, self._order[:_SHOWN]))

    def card(self, site: int) -> Site:
        return _card(self._sites.names[site], self._changes[self._sites.place_of[site]], self._wording)

    def roster(self) -> tuple[Standing, ...]:
        if len(self._sites) <= _SHOWN:
            return ()
        found: dict[tuple[str, Chip | None], list[Listed]] = {}
        judged = cache(self._judge)
        for site in self._order:
            named = self._sites.names[site]
            state, top, besides = judged(self._sites.place_of[site])
            place = self._wording.voice.say(named.japanese, named.english)
            listed = Listed(
                site, named.label or place, place if named.label else "", self._sites.routes[site], besides
            )
            found.setdefault(("doubt" if named.doubt and not top else state, top), []).append(listed)
        standings = (Standing(state, chip, tuple(sites)) for (state, chip), sites in found.items())
        return tuple(sorted(standings, key=lambda standing: standing.state == "calm"))

    def _judge(self, place: int) -> tuple[str, Chip | None, str]:
        chips = self._chips[place]
        if not chips:
            return "calm", None, ""
        top, *rest = sorted(chips, key=chips.__getitem__, reverse=True)
        voice = self._wording.voice
        names = (voice.pair(voice.say("予測", "Forecast"), c.text) if c.forecast else c.text for c in rest)
        return "forecast" if top.forecast else list(Severity)[top.rank - 1], top, voice.join(names)

    def _gravity(self, site: int) -> tuple[object, ...]:
        return max(self._chips[self._sites.place_of[site]].values(), default=())


def _card(named: SiteName, changes: Sequence[Change], wording: Wording) -> Site:
    voice = wording.voice
    blocks = blocks_from(voice.now)
    place = voice.say(named.japanese, named.english)
    in_force, forecasts = [], []
    for group in wording.groups(
        change for change in changes if _has_chip(change, blocks[-1] + _BLOCK, wording)
    ):
        if wording.is_forecast(group.first):
            forecasts.append(wording.chip(group.first, wording.when(group.changes)))
        else:
            obvious = len(group.changes) == 1 and group.first.area.name == named.japanese
            note = wording.occasion(group.first) or ("" if obvious else wording.places(group, 36))
            in_force.append(wording.chip(group.first, note))
    return Site(
        name=named.label or place,
        place=place if named.label else "",
        in_force=tuple(dict.fromkeys(in_force)),
        forecasts=tuple(dict.fromkeys(forecasts)),
        hours=tuple(_hours(sorted(changes, key=wording.gravity, reverse=True), blocks, wording)),
        doubt=named.doubt,
    )


def _has_chip(change: Change, horizon: datetime, wording: Wording) -> bool:
    if wording.layouts[change.product].periods(change):
        return bool(change.forecast and change.forecast.start and change.forecast.start >= horizon)
    passing = wording.is_forecast(change) and wording.layouts[change.product].restless
    return not passing or kind_of(change).severity.rank >= Severity.WARNING.rank


def _hours(changes: Sequence[Change], blocks: Sequence[datetime], wording: Wording) -> Iterator[Hours]:
    voice = wording.voice
    rows: dict[str, list[Kind | None]] = {}
    for change in changes:
        for begins, ends, kind in wording.layouts[change.product].periods(change):
            for index, start in enumerate(blocks):
                if begins < start + _BLOCK and start < ends:
                    row = rows.setdefault(change.hazard, [None] * len(blocks))
                    row[index] = max(row[index] or kind, kind, key=lambda each: each.severity.rank)
    for hazard, row in rows.items():
        yield Hours(
            voice.say(*hazard_name(hazard)),
            tuple(_block(kind, voice) if kind else None for kind in row),
        )


def _block(kind: Kind, voice: Voice) -> Chip:
    name = voice.say(kind.name, english.words(kind.name))
    return Chip(name, COLOURS[kind.severity], kind.severity.rank, forecast=True)
