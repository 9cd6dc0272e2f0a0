"""Turns groups of changes into the parts of a message."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from consumer.events import Change
from consumer.i18n import phrase
from consumer.wording.fitting import Forms
from consumer.wording.groups import ACTIVE, ENDINGS, Group, Move, in_order
from consumer.wording.layouts import Layouts, lasts
from consumer.wording.layouts.base import Concern
from consumer.wording.places import FOLD_ABOVE, on_land
from consumer.wording.remains import Left, Remains
from consumer.wording.view import Section
from consumer.wording.voice import Voice, capitalised, clean, first_that_fits
from handlers.model import Area, Product, Severity, rank
from handlers.registry import is_forecast, traits

log = logging.getLogger(__name__)

NAMES_BELOW_LEVEL_4 = 15
MOST_FIGURES = 6
FIGURES_LIMIT = 650
_ROOMS_FOR_SITES = (2400, 1600, 1000, 500)
_MOST_ELSEWHERE = 3
_LOWERINGS = (ENDINGS | {Move.FELL}) - {Move.CAME_TRUE}
_NOTHING_TOLD = Left([], [], nothing=False)
_UNCONFIRMED = phrase(
    "A warning marked unconfirmed was in force before a long outage of keiho. "
    "See JMA's page for whether it still is."
)
_NO_MORE = phrase(
    "This is now below the level that you are alerted to. "
    "You will not hear when it is lifted, only if it rises again."
)


class Writer:
    def __init__(
        self, voice: Voice, remains: Remains, layouts: Layouts, hears_of: Callable[[Change], bool]
    ) -> None:
        """`hears_of` says whether the reader will be told when the kind after this change moves."""
        self._hears_of = hears_of
        self.voice = voice
        self.layouts = layouts
        self._remains = remains

    def group(self, changes: Sequence[Change], move: Move | None = None) -> list[Group]:
        return in_order(self.layouts.grouped(changes, move)) if changes else []

    def title(self, groups: Sequence[Group], room: int) -> str:
        """The first group in full, and the second too if there is room."""
        say = self.voice.say
        lead, *rest = (group for group in groups if group is groups[0] or group.move is not Move.CAME_TRUE)
        rest.sort(key=lambda group: group.move is not Move.PEAKED or rank(group.kind) <= rank(lead.kind))
        layout = self.layouts[lead.product]
        mark, what, places = layout.mark(lead), layout.what(lead), layout.places(lead.changes)
        more = self.voice.more(len(rest))
        gists: tuple[str, ...]
        if remaining := self._gravest_remaining(lead):
            nameless = say("other warnings remain")
            gists = (remaining, self._gravest_remaining(lead, placed=False), nameless)
        elif self._is_overtaken(lead):
            gists = (next(self._since(lead)), say("this has since changed"))
        elif lead.unconfirmed:
            gists = (say("cannot tell whether it was lifted"),)
        else:
            gists = (layout.gist(lead), layout.short_gist(lead))

        def clause(gist: str) -> str:
            tail = gist and say(" — {gist}", gist=gist)
            # A lock screen shows about twice as many Latin letters as Japanese ones.
            space = min(room - len(f"{mark} {what}: {tail}{more}"), 70 if self.voice.english else 36)
            return f"{mark} {self.voice.pair(what, places.brief(space))}{tail}"

        first = first_that_fits(map(clause, (*gists, "")), room)
        if not rest or (layout.alone_in_title and rest[0].product is lead.product):
            return first_that_fits((first + more, first), room)
        other = self.layouts[rest[0].product]
        where = other.places(rest[0].changes).brief(24)
        same = {c.area for c in rest[0].changes} == {c.area for c in lead.changes}
        second = self.voice.pair(other.what(rest[0]), "" if same else where)
        both = first + say(" / ") + second + self.voice.more(len(rest) - 1)
        if len(both) <= (room if self.voice.english else min(room, 90)):
            return both
        # Level 4 and 5 are named if at all possible.
        grave = rest[0].move in ACTIVE and rank(rest[0].kind) > max(rank(lead.kind), Severity.WARNING.rank)
        bare = first + say(" / ") + other.what(rest[0]) + self.voice.more(len(rest) - 1)
        return first_that_fits((*([both, bare] if grave else ()), first + more, first), room)

    def under_title(self, group: Group, section: Section, title: str) -> Section:
        """A message's only section, without what the first line has said."""
        layout = self.layouts[group.product]
        if clean(layout.what(group)) not in title:
            return section
        places = layout.places(group.changes)
        # Given room without end, the phrase names every place.
        said = places.listed() if len(group.changes) <= FOLD_ABOVE and places.brief(1000) in title else ()
        repeats = {capitalised(clean(line)) for line in said}
        lines = (layout.beyond_title(group), *(line for line in section.lines if line not in repeats))
        return replace(section, lines=tuple(map(capitalised, filter(None, lines))), in_title=True)

    def forms(self, groups: Sequence[Group]) -> Iterator[Forms]:
        """Each group's section, in ever shorter forms."""
        given: set[str] = set()
        for group in groups:
            instructions = [
                line for line in self.layouts[group.product].instructions(group) if line not in given
            ]
            given.update(instructions)
            yield Forms(self._forms(group, instructions), self._last_resorts(group, instructions))

    def _forms(self, group: Group, instructions: Sequence[str]) -> Iterator[Section]:
        layout = self.layouts[group.product]
        places = layout.places(group.changes)
        remarks = [*instructions, *layout.remarks(group), *self._since(group), *self._remaining(group)]
        limit = None if group.essential else NAMES_BELOW_LEVEL_4

        section = partial(self._section, group)
        captions = [layout.captions(change) for change in group.changes]
        for depth in range(max(map(len, captions))):
            chosen = [found[min(depth, len(found) - 1)] if found else "" for found in captions]
            yield section([*self._captioned(group, chosen, limit), *remarks])
        yield section([*places.listed(limit), *remarks])
        for room in (*(_ROOMS_FOR_SITES if places.has_sites and group.essential else ()), 200):
            yield section([*places.by_prefecture(room), *remarks])
        yield section([*places.by_prefecture(), *instructions, self._gravest_remaining(group)])

    def _last_resorts(self, group: Group, instructions: Sequence[str]) -> Iterator[Section]:
        places = self.layouts[group.product].places(group.changes)
        sites = places.by_prefecture(60)[:-1]
        yield self._section(group, (*sites, places.by_region(), *instructions))
        yield self._section(group, (places.brief(40), *instructions))

    def _section(self, group: Group, lines: Iterable[str]) -> Section:
        layout = self.layouts[group.product]
        text = tuple(capitalised(clean(line)) for line in lines if line)
        heading = clean(layout.heading(group))
        return Section(layout.mark(group), heading, text, layout.colour(group), group.essential)

    def figures(self, groups: Sequence[Group]) -> list[str]:
        figures: list[str] = []
        for product in dict.fromkeys(group.product for group in groups):
            live = [group for group in groups if group.product is product and group.move not in ENDINGS]
            try:
                if live:
                    figures += filter(None, self.layouts[product].figures(live))
            except Exception:
                log.exception("The figures of a %s message were left out", product)
        kept = [capitalised(clean(figure, 400)) for figure in dict.fromkeys(figures)][:MOST_FIGURES]
        while sum(map(len, kept)) > FIGURES_LIMIT:
            kept.pop()
        return kept

    def notes(self, groups: Sequence[Group]) -> list[str]:
        """What the gravest kind in force asks of people, and what must not be misread."""
        live = [g for g in groups if g.move in (*ACTIVE, Move.FELL) and not self._has_ended(g)]
        live += (left for group in groups for left in self._left(group).here)
        live.sort(
            key=lambda g: (self.layouts[g.product].concern(g.first) is not Concern.SURELY, -rank(g.kind))
        )
        advice = next(filter(None, (self.layouts[group.product].advice(group) for group in live)), "")
        caveats = (self.layouts[group.product].caveat(group) for group in groups)
        doubt = self.voice.say(_UNCONFIRMED) if any(group.unconfirmed for group in live) else ""
        last = self.voice.say(_NO_MORE) if any(map(self._falls_silent, groups)) else ""
        return [note for note in dict.fromkeys((doubt, advice, *caveats, last)) if note]

    def risen(self, groups: Iterable[Group]) -> list[Group]:
        return [group for group in groups if self._rose(group)]

    def outlasting(self, groups: Iterable[Group]) -> Iterator[Change]:
        """A place's other coasts that stand higher, beside tsunami news that would read as a relief."""
        for group in groups:
            mild = group.move in _LOWERINGS or rank(group.kind) < Severity.URGENT.rank
            if traits(group.product).sudden and mild:
                floor = max(rank(group.first.after), Severity.NOTICE.rank)
                yield from (c for c in self._remains.in_the_same_places(group) if rank(c.after) > floor)

    def _rose(self, group: Group) -> bool:
        if group.move is Move.CHANGED:
            return self.layouts[group.product].changed_is_worse
        if group.move is Move.RESTORED:
            return rank(group.kind) > rank(group.first.before)
        return group.move in ACTIVE or group.move is Move.PEAKED

    def _captioned(self, group: Group, captions: Sequence[str], limit: int | None) -> Iterator[str]:
        layout = self.layouts[group.product]
        sharing: dict[str, list[Change]] = {}
        for caption, change in zip(captions, group.changes, strict=True):
            sharing.setdefault(caption, []).append(change)
        for caption, changes in sharing.items():
            lines = layout.places(changes if len(sharing) > 1 else group.changes).listed(limit)
            if layout.captions_lead:
                yield from (caption, *lines)
            else:
                yield from (self.voice.pair(line, caption) for line in lines)

    def _is_overtaken(self, group: Group) -> bool:
        """Whether all of it has since ended or come back, so that its usual gist would be false."""
        since = self._remains.since(group)
        everywhere = len(since) == 1 and len(next(iter(since.values()))) == len(group.changes)
        fell = group.move is Move.FELL and not traits(group.product).sudden
        return everywhere and (None in since or group.move in ENDINGS or fell)

    def _has_ended(self, group: Group) -> bool:
        return len(self._remains.since(group).get(None, ())) == len(group.changes)

    def _falls_silent(self, group: Group) -> bool:
        """Whether it has fallen below what the route is told of, so that its lifting will not be."""
        if group.move not in (Move.FELL, Move.WITHDRAWN) or not lasts(group.first):
            return False
        return any(change.after and not self._hears_of(change) for change in group.changes)

    def _since(self, group: Group) -> Iterator[str]:
        """How things stand now, where the state has moved on since the event."""
        layout = self.layouts[group.product]
        for kind, changes in self._remains.since(group).items():
            if kind:
                now = layout.name(kind, changes[0])
            elif is_forecast(group.first):
                now = self.voice.say("Forecast ended")
            else:
                now = self.voice.say("no longer in force")
            where = (
                layout.places(changes, with_labels=False).brief(80)
                if len(changes) < len(group.changes)
                else ""
            )
            yield self.voice.pair(self.voice.say("Since then"), self.voice.aside(now, where))

    def _left(self, group: Group) -> Left:
        """What is still in force there, as far as this group speaks of that."""
        if group.move not in _LOWERINGS or not self.layouts[group.product].tells_what_remains:
            return _NOTHING_TOLD
        if group.move is not Move.FELL:
            return self._remains.beside(group)
        if is_forecast(group.first):
            return _NOTHING_TOLD
        return Left(_warnings(self._remains.beside(group).here), [], nothing=False)

    def _gravest_remaining(self, group: Group, *, placed: bool = True) -> str:
        say = self.voice.say
        floor = rank(group.kind) if group.move is Move.FELL else 0
        # What stands for months would fill every first line.
        passing = (g for g in self._left(group).here if not self.layouts[g.product].is_background(g.first))
        other = next((left for left in _warnings(passing) if rank(left.kind) > floor), None)
        if other is None:
            return ""
        layout = self.layouts[other.product]
        name = layout.name(other.kind, other.first)
        if other.unconfirmed:
            return say("{name} remains", name=name)
        if placed and other.product is group.product and _areas(other).isdisjoint(_areas(group)):
            where = layout.places(other.changes, with_labels=False).names(30)
            return say("{name} still in force for {where}", name=name, where=where)
        if name == self.layouts[group.product].name(group.kind, group.first) and group.move in ENDINGS:
            return say("another {name} still in force", name=name)
        return say("{name} still in force", name=name)

    def _remaining(self, group: Group) -> Iterator[str]:
        say, left = self.voice.say, self._left(group)
        label, everywhere = say("Still in force"), _areas(group)
        lines, minor = [], []
        for other in left.here:
            partly = _areas(other) != everywhere
            if other.unconfirmed:
                lines.append(self._named(say("Not known to be lifted"), other, placed=True))
            elif other.product is not Product.WARNING or rank(other.kind) >= Severity.WARNING.rank:
                lines.append(self._named(label, other, placed=partly or other.product is not Product.WARNING))
            else:
                name = self.layouts[other.product].name(other.kind, other.first)
                minor.append(say("{name} in places", name=name) if partly else name)
        yield from dict.fromkeys(lines)
        if minor:
            yield self.voice.pair(label, self.voice.join(minor))
        for other in _warnings(left.elsewhere)[:_MOST_ELSEWHERE]:
            yield self._named(say("In force elsewhere"), other, placed=True)
        if group.move is Move.LIFTED and group.product is Product.WARNING and on_land(group.first):
            if not self._remains.is_sure(group):
                yield say("keiho cannot tell just now what else may be in force there.")
            elif left.nothing:
                yield say("No other warning or advisory is known to be in force there.")

    def _named(self, label: str, group: Group, *, placed: bool) -> str:
        layout = self.layouts[group.product]
        where = layout.places(group.changes, with_labels=False).brief(120) if placed else ""
        name = layout.name(group.kind, group.first)
        return self.voice.pair(
            label, self.voice.say("{name} for {where}", name=name, where=where) if where else name
        )


def _warnings(groups: Iterable[Group]) -> list[Group]:
    return [group for group in groups if rank(group.kind) >= Severity.WARNING.rank]


def _areas(group: Group) -> set[Area]:
    return {change.area for change in group.changes}
