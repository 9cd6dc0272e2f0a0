"""Draws all Japan small, and one prefecture in full."""

from collections.abc import Iterable, Iterator, Sequence

from msgspec.structs import replace

from consumer.events import Change
from consumer.routing.targets import AT_SEA, Everywhere, Land
from consumer.situation import Situation, Standing
from consumer.state.records import key_of
from consumer.web.page.advice import advise, calling_for_action, is_alarm
from consumer.web.page.cards import SiteCards, blocks_from
from consumer.web.page.sites import Sites
from consumer.web.page.view import Picture, Row, Section, Tile
from consumer.wording.groups import Group, kind_of, standing
from consumer.wording.page import Chip, Line, Wording
from consumer.wording.places import on_land
from handlers.japan import PREFECTURES
from handlers.model import Severity
from handlers.registry import is_forecast, traits

SEA = "sea"
TILES = (*PREFECTURES, SEA)

_SECTIONS = ("coasts", "rivers", "municipalities", "others", "quakes", "forecasts")


def draw(
    situation: Situation, sites: Sites, chosen: str | None, wording: Wording, site: str | None = None
) -> Picture:
    ashore = (entry for entry in situation.everywhere().in_force if entry.product not in AT_SEA)
    in_force = [c for c in wording.current(ashore) if not is_forecast(c) and _rank(c) > Severity.NOTICE.rank]
    groups = sorted(wording.groups(in_force), key=lambda group: wording.is_background(group.first))
    cards = SiteCards(sites, situation, wording)
    own = set(map(key_of, cards.changes()))
    elsewhere = [change for change in in_force if key_of(change) not in own]
    tiles = {code: situation.at([Everywhere(at_sea=True) if code == SEA else Land(code)]) for code in TILES}
    within = tiles[chosen].in_force if chosen else ()
    return Picture(
        alarms=(*cards.bands(), *_alarms(elsewhere, sites, wording)),
        verdict=cards.verdict(),
        summary=tuple(_line(group, wording) for group in groups),
        tiles=tuple(_tile(code, here, wording) for code, here in tiles.items()),
        sites=cards.worst(),
        roster=cards.roster(),
        opened=cards.card(sites.by_key[site]) if site in sites.by_key else None,
        blocks=blocks_from(wording.voice.now),
        chosen=_sections(list(map(standing, within)), wording) if chosen else None,
        chosen_advice=advise(wording.current(within), sites.nationwide, wording),
    )


def _rank(change: Change) -> int:
    return kind_of(change).severity.rank


def _alarms(changes: Sequence[Change], sites: Sites, wording: Wording) -> Iterator[Line]:
    """Tsunami first. Without any site, all Japan is the user's place, so its gravest kind has a band too."""
    groups = calling_for_action((c for c in changes if not wording.is_background(c)), wording)
    alarms = [group for group in groups if is_alarm(group, wording) or (not sites and group is groups[0])]
    for group in sorted(alarms, key=lambda group: not traits(group.product).sudden):
        line = wording.alarm(group, wording.notes([group], sites.nationwide))
        # Beside the user's own places, another's need no more than the gist.
        yield replace(line, advice=line.advice[:1]) if sites else line


def _line(group: Group, wording: Wording) -> Line:
    places = wording.voice.aside(wording.places(group), wording.occasion(group.first))
    return Line(wording.chip(group.first), places, background=wording.is_background(group.first))


def _tile(code: str, here: Standing, wording: Wording) -> Tile:
    # What concerns everyone has a band, and would hide the weather on every tile.
    local = (entry for entry in here.in_force if code == SEA or entry.concerns != ())
    kinds = {(c.product, c.hazard, kind_of(c)): c for c in wording.current(local)}
    notable = (change for change in kinds.values() if _rank(change) > Severity.NOTICE.rank)
    changes = sorted(notable, key=wording.gravity, reverse=True)

    def first(wanted: Iterable[Change]) -> Chip | None:
        return next(map(wording.chip, wanted), None)

    top = next((c for c in changes if not is_forecast(c) and not wording.is_background(c)), None)
    floor = max(_rank(top) if top else 0, Severity.ADVISORY.rank)
    return Tile(
        code=code,
        name=wording.voice.named(*PREFECTURES[code][:2])
        if code in PREFECTURES
        else wording.voice.say("At sea"),
        sure=here.sure,
        top=wording.chip(top) if top else None,
        mark=wording.mark(top) if top else "",
        coming=first(change for change in changes if is_forecast(change) and _rank(change) > floor),
        tsunami=first(change for change in changes if traits(change.product).sudden),
        volcano=first(filter(wording.is_background, changes)),
    )


def _section_of(change: Change, wording: Wording) -> str:
    section = "forecasts" if is_forecast(change) else wording.layouts[change.product].section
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
