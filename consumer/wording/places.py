"""Names where a group of changes is, at lengths from every municipality down to a count."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import accumulate

from msgspec import Struct
from propcache.api import cached_property

from consumer.areas.codes import is_place
from consumer.events import Change
from consumer.i18n import phrase, plural
from consumer.routing.resolution import Resolution
from consumer.routing.router import Scope
from consumer.settings.model import RouteArea
from consumer.wording.voice import Voice, clean, first_that_fits
from handlers.japan import FORECAST_AREAS, PREFECTURES
from handlers.regions import BY_LAST_PREFECTURE
from handlers.registry import traits

FOLD_ABOVE = 8
"""People know their town's name better than their sub-area's, so a short list is left as it is."""
MUNICIPALITIES = plural("{count:,} municipality", "{count:,} municipalities")
MORE_SITES = plural(" and {count:,} more site", " and {count:,} more sites")


def on_land(change: Change) -> bool:
    """Whether its area's code is one of JMA's codes for municipalities and forecast areas."""
    return change.concerns is None and _is_land(change.area.code)


def ground(change: Change) -> tuple[str, ...]:
    """The codes of the places on land that it concerns."""
    return (change.area.code,) if on_land(change) else change.concerns or ()


def prefectures_of(change: Change) -> tuple[str, ...]:
    return _prefectures(change.area.code, change.concerns)


# A digest asks these hundreds of thousands of times, about a few thousand areas.
@lru_cache(maxsize=8192)
def _is_land(code: str) -> bool:
    return len(code) > 2 and is_place(code)


@lru_cache(maxsize=8192)
def _prefectures(area: str, concerns: tuple[str, ...] | None) -> tuple[str, ...]:
    codes = (area,) if concerns is None and _is_land(area) else concerns or ()
    return tuple(sorted({code[:2] for code in codes if code[:2] in PREFECTURES}))


class _Spot(Struct, frozen=True):
    """One name in a list, and the changes that it stands for."""

    name: str
    prefecture: str
    """Empty if the name needs none before it."""
    changes: tuple[Change, ...]


class Places(Struct, frozen=True, dict=True):
    changes: Sequence[Change]
    scope: Scope
    voice: Voice
    name_of: Callable[[Change], str]
    unit: str
    """What to count them in, unless they are municipalities."""
    with_labels: bool = True

    def brief(self, room: int) -> str:
        """One phrase of about `room` characters at most, the user's own places first."""
        return first_that_fits(self._phrases(room), room)

    def names(self, room: int) -> str:
        """As `brief`, but without the prefecture, for places beside one that is named already."""
        return first_that_fits((self.voice.join(map(self._full, self._spots)), self.brief(room)), room)

    def listed(self, limit: int | None = None) -> list[str]:
        """The user's own places, then a line for each prefecture. Past `limit`, names are only counted."""
        if not self._rest:
            return self._own(limit)
        spots = [spot for spot in self._spots if self._unlabelled(spot.changes)]
        if limit and len(spots) > limit + 1:
            if len({spot.prefecture for spot in spots}) > 2:
                return self.by_prefecture()
            more = self._more([change for spot in spots[limit:] for change in spot.changes])
            *lines, last = self._runs(spots[:limit])
            return [*self._own(limit), *lines, last + more]
        return [*self._own(limit), *self._runs(spots)]

    def by_prefecture(self, room: int = 200) -> list[str]:
        """`room` is for the user's own places."""
        own = [f"📍 {first_that_fits(self._own_phrases(room), room)}"] if self._labelled else []
        return [*own, self._tally(self._prefecture)]

    @cached_property
    def inland(self) -> list[tuple[RouteArea, Resolution]]:
        """The route's areas that hear of these coasts only because a river may carry a tsunami there."""
        areas, reached, coastal = self.scope.areas, set[int](), set[int]()
        for change in self.changes:
            numbers = self.scope.areas_reached(change)
            reached.update(numbers)
            # Thousands of sites share a few towns.
            places = {id(areas[number][1]): areas[number][1] for number in numbers}
            on_it = {key for key, found in places.items() if not found.inland(change, self.scope.table)}
            coastal.update(number for number in numbers if id(areas[number][1]) in on_it)
        return [areas[number] for number in sorted(reached - coastal)]

    @property
    def has_sites(self) -> bool:
        return bool(self._labelled)

    def by_region(self) -> str:
        return self._tally(self._region)

    def _phrases(self, room: int) -> Iterator[str]:
        say = self.voice.say
        if self._labelled:
            rest = self._rest
            more = self._more(rest) if rest else ""
            if rest and len(self._labelled) + len(rest) < room:
                yield self.voice.join((self._all_with_places, *map(self._full, self._fold(rest))))
            yield from (phrase + more for phrase in self._own_phrases(room - len(more)))
            return
        yield say(phrase("; ", context="between prefectures")).join(self._runs(self._spots, inline=True))
        total = self._grand_total
        prefectures = sorted({code for change in self.changes for code in prefectures_of(change)})
        names = self.voice.join(map(self._prefecture, prefectures))
        within = say("{total} in {where}", where=names, total=total) if names else total
        for shown in range(min(3, len(self._spots) - 1), 0, -1):
            some = self.voice.join(spot.name for spot in self._spots[:shown])
            if not self._spots[0].prefecture:
                yield say("{total}, including {some}", total=total, some=some)
            elif len(prefectures) == 1:
                yield say("{within}, including {some}", within=within, some=some)
        if len(self.changes) > 1:
            yield within
            if len(prefectures) > 1:
                yield say("{total} in {count} prefectures", total=total, count=len(prefectures))

    @cached_property
    def _labelled(self) -> dict[str, list[Change]]:
        found: dict[str, list[Change]] = {}
        for change in self.changes if self.with_labels else ():
            # What concerns everyone concerns no site in particular.
            for_all = change.concerns == () and not traits(change.product).reach.at_sea
            for label in () if for_all else self.scope.labels(change):
                found.setdefault(clean(label, 60), []).append(change)
        if found and traits(self.changes[0].product).sudden and not all(map(self.scope.inland, self.changes)):
            # The call to flee is for the sites on the coast. The others have a line of their own.
            inland = {id(area) for area, _ in self.inland}
            areas = (area for change in self.changes for area, _ in self.scope.reached(change))
            coastal = {clean(area.label, 60) for area in areas if area.label and id(area) not in inland}
            return {label: changes for label, changes in found.items() if label in coastal}
        return found

    def _unlabelled(self, changes: Sequence[Change]) -> list[Change]:
        return [change for change in changes if change.area.code not in self._labelled_codes]

    @cached_property
    def _rest(self) -> list[Change]:
        return self._unlabelled(self.changes)

    @cached_property
    def _labelled_codes(self) -> set[str]:
        return {change.area.code for changes in self._labelled.values() for change in changes}

    @cached_property
    def _all_with_places(self) -> str:
        return self._with_places(self._labelled)

    def _with_places(self, labels: Iterable[str]) -> str:
        by_place: dict[str, list[str]] = {}
        for label in labels:
            place = self.voice.join(map(self._full, self._fold(self._labelled[label])))
            by_place.setdefault(place, []).append(label)
        return self.voice.join(
            self.voice.aside(
                self.voice.say(phrase(" / ", context="between the sites of one place")).join(labels), place
            )
            for place, labels in by_place.items()
        )

    def _full(self, spot: _Spot) -> str:
        """Its name where no prefecture heads the list. A sub-area's, such as 北西部, means nothing alone."""
        if not spot.prefecture or (len(spot.changes) == 1 and _municipal(spot.changes[0])):
            return spot.name
        prefecture = self._prefecture(spot.prefecture)
        return self.voice.say("{name}, {prefecture}", name=spot.name, prefecture=prefecture)

    def _own(self, limit: int | None) -> list[str]:
        labels = list(self._labelled)
        if limit and len(labels) > limit + 1:
            return [f"📍 {self._with_places(labels[:limit])}{self._more_sites(limit)}"]
        return [f"📍 {self._all_with_places}"] if labels else []

    def _own_phrases(self, room: int) -> Iterator[str]:
        """The labels with their places, then alone, then as many as fit with the rest counted."""
        labels = list(self._labelled)
        if len(labels) < room:
            yield self._all_with_places
        yield self.voice.join(labels)
        room -= len(self._more_sites(0))
        ends = accumulate(len(label + self.voice.comma) for label in labels)
        shown = [label for label, end in zip(labels, ends, strict=True) if end <= room] or [
            clean(labels[0], 30)
        ]
        yield self.voice.join(shown) + self._more_sites(len(shown))

    def _more_sites(self, shown: int) -> str:
        rest = len(self._labelled) - shown
        return self.voice.say(MORE_SITES, count=rest) if rest else ""

    @cached_property
    def _spots(self) -> list[_Spot]:
        return self._fold(self.changes)

    def _fold(self, changes: Sequence[Change]) -> list[_Spot]:
        land: dict[str, tuple[Change, ...]] = {}
        others = []
        for change in changes:
            if on_land(change):
                land[change.area.code] = (*land.get(change.area.code, ()), change)
            else:
                others.append(_Spot(self.name_of(change), "", (change,)))
        if len(land) > FOLD_ABOVE:
            self._merge_upwards(land)
            # Two names are no longer than the name of their sub-area, and say more.
            for code, pair in [(code, pair) for code, pair in land.items() if len(pair) == 2]:
                if code not in FORECAST_AREAS and pair[0].area != pair[1].area:
                    land |= {change.area.code: (change,) for change in land.pop(code)}
        order = sorted(land, key=lambda code: (code[:2], len(code), code))
        return [*(self._spot(code, land[code]) for code in order), *others]

    def _merge_upwards(self, land: dict[str, tuple[Change, ...]]) -> None:
        table = self.scope.table
        fresh = set(land)
        while fresh:
            parents = {table.parent(code) for code in fresh if code not in FORECAST_AREAS}
            fresh = set()
            for parent in sorted(code for code in parents if code and code not in land):
                children = table.children(parent)
                if children and all(child in land for child in children):
                    land[parent] = tuple(change for child in children for change in land.pop(child))
                    fresh.add(parent)

    def _spot(self, code: str, changes: tuple[Change, ...]) -> _Spot:
        if len({change.area.code for change in changes}) == 1:
            name = self.name_of(changes[0])
        else:
            larger = self.scope.table.name(code, self.voice.language_of_names) or code
            name = self.voice.say("all of {area}", area=larger)
        prefecture = PREFECTURES[code[:2]]
        says_it = code == f"{code[:2]}0000" or name.startswith(prefecture.name)
        return _Spot(name, "" if says_it else code[:2], changes)

    def _runs(self, spots: Sequence[_Spot], *, inline: bool = False) -> list[str]:
        names: dict[str, list[str]] = {}
        for spot in spots:
            names.setdefault(spot.prefecture, []).append(spot.name)
        runs = []
        for code, found in names.items():
            text, prefecture = self.voice.join(found), self._prefecture(code) if code else ""
            if inline and prefecture:
                runs.append(self.voice.say("{text} ({prefecture})", text=text, prefecture=prefecture))
            else:
                runs.append(self.voice.pair(prefecture, text))
        return runs

    def _tally(self, name_of: Callable[[str], str]) -> str:
        counts: Counter[str] = Counter()
        for prefectures, changes in self._by_prefectures.items():
            counts.update(dict.fromkeys(map(name_of, prefectures), len(changes)))
        unplaced = map(self.name_of, self._by_prefectures.get((), ()))
        named = [*(f"{name} {count}" for name, count in counts.items()), *unplaced]
        return self.voice.pair(self._grand_total, self.voice.join(named))

    @cached_property
    def _by_prefectures(self) -> dict[tuple[str, ...], list[Change]]:
        found: dict[tuple[str, ...], list[Change]] = {}
        for change in self._distinct(self.changes):
            found.setdefault(prefectures_of(change), []).append(change)
        return dict(sorted(found.items()))

    @cached_property
    def _grand_total(self) -> str:
        return self._total(self.changes)

    def _prefecture(self, code: str) -> str:
        return self.voice.named(PREFECTURES[code].name, PREFECTURES[code].english)

    def _region(self, prefecture: str) -> str:
        return self.voice.named(
            *next(names for last, names in BY_LAST_PREFECTURE.items() if prefecture <= last)
        )

    def _distinct(self, changes: Sequence[Change]) -> list[Change]:
        """The parts of a split city count as one municipality."""
        return list({c.area.code[:5] if _municipal(c) else c.area.code: c for c in changes}.values())

    def _more(self, changes: Sequence[Change]) -> str:
        # Japanese cannot count without saying what.
        number = self.voice.named(self._total(changes), f"{len(self._distinct(changes)):,}")
        return self.voice.say(" and {number} more", number=number)

    def _total(self, changes: Sequence[Change]) -> str:
        unit = MUNICIPALITIES if all(map(_municipal, changes)) else self.unit
        return self.voice.say(unit, count=len(self._distinct(changes)))


def _municipal(change: Change) -> bool:
    return len(change.area.code) == 7 and on_land(change)
