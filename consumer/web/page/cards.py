"""Draws each site with what is in force there and the coming hours."""

from collections.abc import Hashable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from msgspec.structs import replace

from consumer.events import Change
from consumer.i18n import translated
from consumer.routing.router import Scope
from consumer.routing.sites import OwnSite, Targets
from consumer.situation import Situation
from consumer.state.records import key_of
from consumer.web.page.advice import advise, calling_for_action, is_alarm
from consumer.web.page.sites import Sites
from consumer.web.page.view import Hours, Listed, Shelf, Site, Verdict
from consumer.wording.groups import Group, by_product, kind_of
from consumer.wording.page import Chip, Line, Note, Wording, doubt_sentences
from consumer.wording.view import COLOURS
from consumer.wording.voice import Voice
from handlers import english
from handlers.model import JST, Kind, Product, Severity
from handlers.registry import hazard_name, is_forecast

_SHOWN = 12
_BANDS = 3
_BLOCKS = 8
_BLOCK = timedelta(hours=3)


def blocks_from(now: datetime) -> tuple[datetime, ...]:
    """The starts of the outlook's blocks of three hours, from the one that is running."""
    local = now.astimezone(JST)
    first = local.replace(hour=local.hour - local.hour % 3, minute=0, second=0, microsecond=0)
    return tuple(first + _BLOCK * index for index in range(_BLOCKS))


class _Place(NamedTuple):
    changes: list[Change]
    doubts: tuple[str, ...]
    chips: list[Chip]
    """The gravest first."""
    gravity: tuple[object, ...]
    by_product: dict[Product, list[Change]]

    @property
    def top(self) -> Chip | None:
        """The gravest kind in force, or else the gravest forecast if it is sure that none is."""
        top = next(iter(self.chips), None)
        return None if top and top.forecast and self.doubts else top

    @property
    def state(self) -> str:
        if self.top is None:
            return "doubt" if self.doubts else "calm"
        return "forecast" if self.top.forecast else list(Severity)[self.top.rank - 1]


class SiteCards:
    """What stands at each site."""

    def __init__(self, sites: Sites, situation: Situation, wording: Wording) -> None:
        self._sites = sites
        self._wording = wording
        self._kinds: dict[Hashable, tuple[Chip, tuple[object, ...]]] = {}
        self._places = {targets: self._judge(targets, situation) for targets in sites.at}
        listed = ((key, site, self._places[site.found.targets]) for key, site in sites.by_key.items())
        self._order = sorted(listed, key=lambda each: each[2].gravity, reverse=True)

    def _judge(self, targets: Targets, situation: Situation) -> _Place:
        standing = situation.at(targets)
        changes = self._wording.current(standing.in_force)
        chips = {
            chip: gravity
            for chip, gravity in map(self._kind, changes)
            if chip.rank >= (Severity.WARNING if chip.forecast else Severity.ADVISORY).rank
        }
        ranked = sorted(chips, key=chips.__getitem__, reverse=True)
        in_force = not all(chip.forecast for chip in ranked)
        gravity = in_force, not (in_force or standing.sure), max(chips.values(), default=())
        doubts = doubt_sentences(standing.doubts, self._wording.voice)
        return _Place(changes, doubts, ranked, gravity, by_product(changes))

    def _kind(self, change: Change) -> tuple[Chip, tuple[object, ...]]:
        wording = self._wording
        kind = type(change), change.product, change.hazard, change.story, kind_of(change)
        if kind not in self._kinds:
            in_force, rank, *finer = wording.gravity(change)
            gravity = in_force, rank, not wording.is_background(change), *finer
            self._kinds[kind] = wording.chip(change), gravity
        return self._kinds[kind]

    def changes(self) -> list[Change]:
        """All that stands at any of the sites."""
        places = self._places.values()
        return list({(key_of(c), c.after): c for place in places for c in place.changes}.values())

    def bands(self) -> Iterator[Line]:
        """For every alarm, and for the gravest few of the kinds that are some site's gravest."""
        wording = Wording(self._sites.scope, self._wording.voice)
        tops = {place.top for place in self._places.values()}
        in_force = (c for c in self.changes() if not is_forecast(c) and not wording.is_background(c))
        shown = 0
        for group in calling_for_action(in_force, wording):
            chip = wording.chip(group.first)
            if is_alarm(group, wording) or (shown < _BANDS and chip in tops):
                shown += 1
                yield replace(wording.alarm(group, self._shared_notes(group, wording)), own=True)

    def _shared_notes(self, group: Group, wording: Wording) -> tuple[Note, ...]:
        """A band speaks to all its sites, so notes that differ between them are left to the cards."""
        cells = set(map(key_of, group.changes))
        under = (t for t, place in self._places.items() if not cells.isdisjoint(map(key_of, place.changes)))
        routes = {tuple(site.scopes) for targets in under for site in self._sites.at[targets]}
        found = {wording.notes([group], scopes) for scopes in routes}
        return found.pop() if len(found) == 1 else ()

    def verdict(self) -> Verdict | None:
        if not self._order:
            return None
        top = self._order[0][2].top
        top = None if top and top.forecast else top
        named = [(self._names(site)[0], place) for _, site, place in self._order]
        return Verdict(
            top=top,
            warned=tuple(name for name, place in named if top in place.chips),
            doubted=tuple(name for name, place in named if place.doubts),
            threatened=tuple(name for name, place in named if place.state == "forecast"),
            tallies=tuple(self._tallies()),
        )

    def _tallies(self) -> Iterator[str]:
        for product in sorted({product for place in self._places.values() for product in place.by_product}):
            sites = (place.by_product.get(product, ()) for _, _, place in self._order)
            yield from self._wording.layouts[product].tally(sites)

    def worst(self) -> tuple[Site, ...]:
        return tuple(self.card(site) for _, site, _ in self._order[:_SHOWN])

    def roster(self) -> tuple[Shelf, ...]:
        if len(self._sites) <= _SHOWN:
            return ()
        found: dict[tuple[str, Chip | None], list[Listed]] = {}
        besides = {targets: self._besides(place) for targets, place in self._places.items()}
        for key, site, place in self._order:
            words, rest = self._sites.words[key], besides[site.found.targets]
            listed = Listed(key, not place.doubts, *self._names(site), words, rest)
            found.setdefault((place.state, place.top), []).append(listed)
        return tuple(Shelf(state, chip, tuple(sites)) for (state, chip), sites in found.items())

    def _besides(self, place: _Place) -> str:
        voice, rest = self._wording.voice, place.chips[1:] if place.top else place.chips
        tag = voice.say("Forecast")
        return voice.join(voice.pair(tag, chip.text) if chip.forecast else chip.text for chip in rest)

    def _names(self, site: OwnSite) -> tuple[str, str]:
        """Its name, and beside a label its place."""
        place = self._wording.voice.named(site.found.japanese, site.found.english)
        return (site.label, place) if site.label else (place, "")

    def _scope_of(self, site: OwnSite, changes: Sequence[Change]) -> Scope:
        """With the rivers that its route names beside it, so that another river is told as such."""
        for scope in site.scopes:
            if any(scope.other_rivers(area, change) for area in site.areas for change in changes):
                return self._sites.scope_of([area for area in scope.route.areas if area.label == site.label])
        return self._sites.scope_of(site.areas)

    def card(self, site: OwnSite) -> Site:
        wording, voice, here = self._wording, self._wording.voice, self._places[site.found.targets]
        blocks = blocks_from(voice.now)
        in_force, forecasts = [], []
        for group in wording.groups(c for c in here.changes if _has_chip(c, blocks[-1] + _BLOCK, wording)):
            if is_forecast(group.first):
                forecasts.append(wording.chip(group.first, wording.when(group.changes)))
            else:
                obvious = len(group.changes) == 1 and group.first.area.name == site.found.japanese
                note = wording.occasion(group.first) or ("" if obvious else wording.places(group, 36))
                in_force.append(wording.chip(group.first, note))
        (name, place), remark = self._names(site), site.found.doubt or ""
        return Site(
            name=name,
            place=place,
            in_force=tuple(dict.fromkeys(in_force)),
            forecasts=tuple(dict.fromkeys(forecasts)),
            advice=advise(here.changes, site.scopes, Wording(self._scope_of(site, here.changes), voice)),
            hours=tuple(_hours(sorted(here.changes, key=wording.gravity, reverse=True), blocks, wording)),
            timetables=tuple(
                t for p, own in here.by_product.items() for t in wording.layouts[p].timetables(own)
            ),
            doubts=here.doubts,
            remark=translated(remark, voice.language),
        )


def _has_chip(change: Change, horizon: datetime, wording: Wording) -> bool:
    if wording.layouts[change.product].periods(change):
        return bool(change.forecast and change.forecast.start and change.forecast.start >= horizon)
    passing = is_forecast(change) and wording.layouts[change.product].restless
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
            voice.named(*hazard_name(hazard)),
            tuple(_block(kind, voice) if kind else None for kind in row),
        )


def _block(kind: Kind, voice: Voice) -> Chip:
    name = voice.named(kind.name, english.words(kind.name))
    return Chip(name, COLOURS[kind.severity], kind.severity.rank, forecast=True)
