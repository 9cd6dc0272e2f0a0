"""Draws all Japan small, and one prefecture in full."""

from collections.abc import Iterable, Sequence

from consumer.events import Change, InForce
from consumer.routing.targets import AT_SEA
from consumer.web.page.cards import SiteCards, blocks_from
from consumer.web.page.sites import Sites
from consumer.web.page.view import Picture, Row, Section, Tile
from consumer.wording.groups import Group, kind_of, standing
from consumer.wording.page import Chip, Line, Wording
from consumer.wording.places import on_land, prefectures_of
from handlers.japan import PREFECTURES
from handlers.model import Kind, Product, Severity
from handlers.registry import traits

SEA = "sea"
TILES = (*PREFECTURES, SEA)

_SECTIONS = ("coasts", "rivers", "municipalities", "others", "quakes", "forecasts")


def draw(
    entries: Sequence[InForce], sites: Sites, chosen: str | None, wording: Wording, site: int | None = None
) -> Picture:
    everything = [standing(entry) for entry in entries]
    current = [c for c, entry in zip(everything, entries, strict=True) if wording.is_current(c, entry.as_of)]
    ashore = (change for change in current if change.product not in AT_SEA)
    groups = wording.groups(
        c for c in ashore if not wording.is_forecast(c) and _rank(c) > Severity.NOTICE.rank
    )
    groups.sort(key=lambda group: wording.is_background(group.first))
    cards = SiteCards(sites, current, wording)
    return Picture(
        alarms=tuple(map(wording.alarm, _alarms(groups, wording))),
        summary=tuple(_line(group, wording) for group in groups),
        tiles=_tiles(current, wording),
        sites=cards.worst(),
        roster=cards.roster(),
        opened=cards.card(site) if site is not None and site < len(sites) else None,
        blocks=blocks_from(wording.voice.now),
        chosen=_sections(_within(chosen, everything), wording) if chosen else None,
    )


def _rank(change: Change) -> int:
    return kind_of(change).severity.rank


def _alarms(groups: Sequence[Group], wording: Wording) -> list[Group]:
    """Tsunami first, and of each quake only its strongest shaking."""
    found: dict[object, Group] = {}
    for number, group in enumerate(groups):
        layout, first = wording.layouts[group.product], group.first
        if layout.is_sudden(first) or _rank(first) >= layout.alarm_from.rank:
            found.setdefault(number if layout.lasts(first) else (first.hazard, first.story), group)
    return sorted(found.values(), key=lambda group: not traits(group.product).sudden)


def _line(group: Group, wording: Wording) -> Line:
    places = wording.voice.aside(wording.places(group), wording.occasion(group.first))
    return Line(wording.chip(group.first), places, background=wording.is_background(group.first))


def _tiles_of(change: Change) -> Sequence[str]:
    """None for what concerns everyone, or lies nobody knows where."""
    return (SEA,) if change.product in AT_SEA else prefectures_of(change)


def _within(tile: str, changes: Iterable[Change]) -> list[Change]:
    return [change for change in changes if tile in (_tiles_of(change) or PREFECTURES)]


def _tiles(changes: Iterable[Change], wording: Wording) -> tuple[Tile, ...]:
    kinds: dict[str, dict[tuple[Product, str, Kind], Change]] = {code: {} for code in TILES}
    for change in changes:
        if _rank(change) > Severity.NOTICE.rank:
            for code in _tiles_of(change):
                kinds[code][change.product, change.hazard, kind_of(change)] = change
    return tuple(
        _tile(code, sorted(here.values(), key=wording.gravity, reverse=True), wording)
        for code, here in kinds.items()
    )


def _tile(code: str, changes: Sequence[Change], wording: Wording) -> Tile:
    def first(wanted: Iterable[Change]) -> Chip | None:
        return next(map(wording.chip, wanted), None)

    top = next((c for c in changes if not wording.is_forecast(c) and not wording.is_background(c)), None)
    floor = max(_rank(top) if top else 0, Severity.ADVISORY.rank)
    return Tile(
        code=code,
        name=wording.voice.say(*PREFECTURES.get(code, ("海上", "At sea"))[:2]),
        top=wording.chip(top) if top else None,
        mark=wording.mark(top) if top else "",
        coming=first(change for change in changes if wording.is_forecast(change) and _rank(change) > floor),
        tsunami=first(change for change in changes if traits(change.product).sudden),
        volcano=first(filter(wording.is_background, changes)),
    )


def _section_of(change: Change, wording: Wording) -> str:
    section = "forecasts" if wording.is_forecast(change) else wording.layouts[change.product].section
    return "coasts" if section == "municipalities" and not on_land(change) else section


def _sections(changes: Sequence[Change], wording: Wording) -> tuple[Section, ...]:
    """Places that have exactly the same share a row."""
    places: dict[str, dict[tuple[str, str], list[Chip]]] = {name: {} for name in _SECTIONS}
    for change in sorted(wording.layouts.selected(changes), key=wording.gravity, reverse=True):
        place = wording.layouts[change.product].place(change)
        chips = places[_section_of(change, wording)].setdefault((change.area.code, place), [])
        chips.append(wording.chip(change, _note(change, wording)))
    sections = []
    for name, found in places.items():
        alike: dict[tuple[Chip, ...], list[str]] = {}
        for (_, place), chips in found.items():
            alike.setdefault(tuple(dict.fromkeys(chips)), []).append(place)
        if alike:
            rows = (Row(wording.voice.join(names), chips) for chips, names in alike.items())
            sections.append(Section(name, tuple(rows)))
    return tuple(sections)


def _note(change: Change, wording: Wording) -> str:
    if change.forecast:
        return wording.when([change])
    return wording.occasion(change) or next(iter(wording.layouts[change.product].captions(change)), "")
