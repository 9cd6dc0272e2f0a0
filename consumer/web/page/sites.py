"""The areas that the routes name, each with what is in force there and the coming hours."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from consumer.events import Change
from consumer.routing.index import TargetIndex
from consumer.routing.router import Router
from consumer.routing.targets import Everywhere, Point, Target
from consumer.web.page.view import Hours, Site
from consumer.wording.groups import kind_of
from consumer.wording.layouts.base import COLOURS
from consumer.wording.page import Chip, Wording
from consumer.wording.voice import Voice
from handlers import english
from handlers.model import JST, Kind, Severity
from handlers.registry import hazard_name

_SHOWN = 12
_BLOCKS = 8
_BLOCK = timedelta(hours=3)


class _Named(NamedTuple):
    label: str | None
    japanese: str
    english: str
    doubt: str | None = None


def blocks_from(now: datetime) -> tuple[datetime, ...]:
    """The starts of the outlook's blocks of three hours, from the one that is running."""
    local = now.astimezone(JST)
    first = local.replace(hour=local.hour - local.hour % 3, minute=0, second=0, microsecond=0)
    return tuple(first + _BLOCK * index for index in range(_BLOCKS))


class Sites:
    def __init__(self, router: Router) -> None:
        self.router = router
        named = {(name.label, targets): name for name, targets in _named(router)}
        self._names = list(named.values())
        self._numbers: dict[Target, list[int]] = {}
        for number, (_, targets) in enumerate(named):
            for target in targets:
                self._numbers.setdefault(target, []).append(number)
        self._index = TargetIndex(self._numbers, router.table)

    def __len__(self) -> int:
        return len(self._names)

    def concern(self, change: Change) -> bool:
        return bool(self._index.reached_by(change))

    def cards(self, changes: Sequence[Change], wording: Wording) -> tuple[Site, ...]:
        """Those where the most is wrong, if there are too many to show."""
        found: list[list[Change]] = [[] for _ in self._names]
        worst = [(0, 0)] * len(found)
        for change in changes:
            severity = kind_of(change).severity.rank
            now, later = (0, severity) if wording.is_forecast(change) else (severity, 0)
            for number in {n for target in self._index.reached_by(change) for n in self._numbers[target]}:
                found[number].append(change)
                worst[number] = max(worst[number][0], now), max(worst[number][1], later)
        order = sorted(range(len(found)), key=worst.__getitem__, reverse=True)[:_SHOWN]
        return tuple(_card(self._names[number], found[number], wording) for number in order)


def _named(router: Router) -> Iterator[tuple[_Named, tuple[Target, ...]]]:
    for scope in router.scopes.values():
        for area, found in scope.areas:
            if not any(isinstance(target, Everywhere) for target in found.targets):
                doubt = found.problem or found.doubt
                yield _Named(area.label, found.japanese, found.english, doubt), found.targets
        for latitude, longitude in scope.route.near:
            name = f"{latitude:g}°, {longitude:g}°"
            yield _Named(None, name, name), (Point(latitude, longitude),)


def _card(named: _Named, changes: Sequence[Change], wording: Wording) -> Site:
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
