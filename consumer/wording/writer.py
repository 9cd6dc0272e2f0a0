"""Turns groups of changes into the parts of a message."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from consumer.events import Change, highest
from consumer.wording.fitting import Forms
from consumer.wording.groups import ACTIVE, ENDINGS, Group, Move, in_order
from consumer.wording.layouts import Layouts
from consumer.wording.places import on_land
from consumer.wording.remains import Remains
from consumer.wording.view import Section
from consumer.wording.voice import Voice, capitalised, clean, first_that_fits
from handlers.model import Product, Severity, rank
from handlers.registry import traits

log = logging.getLogger(__name__)

NAMES_BELOW_LEVEL_4 = 15
MOST_FIGURES = 6
FIGURES_LIMIT = 650
_LOWERINGS = (ENDINGS | {Move.FELL}) - {Move.CAME_TRUE}


class Writer:
    def __init__(self, voice: Voice, remains: Remains, layouts: Layouts) -> None:
        self.voice = voice
        self.layouts = layouts
        self._remains = remains

    def group(self, changes: Iterable[Change], move: Move | None = None) -> list[Group]:
        return in_order(self.layouts.grouped(changes, move))

    def title(self, groups: Sequence[Group], room: int) -> str:
        """The first group in full, and the second too if there is room."""
        say = self.voice.say
        lead, *rest = (group for group in groups if group is groups[0] or group.move is not Move.CAME_TRUE)
        rest.sort(key=lambda group: group.move is not Move.PEAKED or rank(group.kind) <= rank(lead.kind))
        layout = self.layouts[lead.product]
        mark, what, places = layout.mark(lead), layout.what(lead), layout.places(lead.changes)
        more = self.voice.more(len(rest))
        if remaining := self._gravest_remaining(lead):
            gists = (remaining, say("ほかの警報は発表中", "other warnings remain"))
        else:
            gists = (layout.gist(lead), layout.short_gist(lead))

        def clause(gist: str) -> str:
            tail = gist and say(f"｜{gist}", f" — {gist}")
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
        both = first + say(" ／ ", " / ") + second + self.voice.more(len(rest) - 1)
        return first_that_fits((both, first + more, first), room if self.voice.english else min(room, 90))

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
        yield section([*places.by_prefecture(), *remarks])
        yield section([*places.by_prefecture(), *instructions, self._gravest_remaining(group)])

    def _last_resorts(self, group: Group, instructions: Sequence[str]) -> Iterator[Section]:
        places = self.layouts[group.product].places(group.changes, with_labels=False)
        yield self._section(group, (places.by_region(), *instructions))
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
        live = [group for group in groups if group.move in ACTIVE or group.move is Move.FELL]
        live += (left for group in groups for left in self._left(group) or ())
        live.sort(key=lambda group: -rank(group.kind))
        advice = next(filter(None, (self.layouts[group.product].advice(group) for group in live)), "")
        caveats = (self.layouts[group.product].caveat(group) for group in groups)
        return [note for note in dict.fromkeys((advice, *caveats)) if note]

    def rise(self, groups: Iterable[Group]) -> Severity | None:
        risen = [group.kind.severity for group in groups if self._rose(group)]
        return highest(risen) if risen else None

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
            lines = layout.places(changes).listed(limit)
            if layout.captions_lead:
                yield from (caption, *lines)
            else:
                yield from (self.voice.pair(line, caption) for line in lines)

    def _since(self, group: Group) -> Iterator[str]:
        """How things stand now, where the state has moved on since the event."""
        layout = self.layouts[group.product]
        for kind, changes in self._remains.since(group).items():
            now = layout.name(kind, changes[0]) if kind else self.voice.say("発表なし", "no longer in force")
            where = (
                layout.places(changes, with_labels=False).brief(80)
                if len(changes) < len(group.changes)
                else ""
            )
            yield self.voice.pair(
                self.voice.say("その後、現在は", "Since then"), self.voice.aside(now, where)
            )

    def _left(self, group: Group) -> list[Group] | None:
        """What is still in force there, or None if this group does not speak of that."""
        if group.move not in _LOWERINGS or not self.layouts[group.product].tells_what_remains:
            return None
        if group.move is not Move.FELL:
            return self._remains.beside(group)
        if traits(group.product).forecast:
            return None
        return [
            left for left in self._remains.beside(group) if rank(left.kind) >= Severity.WARNING.rank
        ] or None

    def _gravest_remaining(self, group: Group) -> str:
        left = self._left(group)
        floor = max(Severity.WARNING.rank, rank(group.kind) + 1 if group.move is Move.FELL else 0)
        if not left or rank(left[0].kind) < floor:
            return ""
        name = self.layouts[left[0].product].name(left[0].kind, left[0].first)
        if name == self.layouts[group.product].name(group.kind, group.first) and group.move in ENDINGS:
            return self.voice.say(f"別の{name}は発表中", f"another {name} still in force")
        return self.voice.say(f"{name}は発表中", f"{name} still in force")

    def _remaining(self, group: Group) -> Iterator[str]:
        say, left = self.voice.say, self._left(group)
        if left is None:
            return
        if (
            not left
            and group.move is Move.LIFTED
            and group.product is Product.WARNING
            and on_land(group.first)
        ):
            yield say(
                "この地域で発表中の警報・注意報は、ほかに確認されていません。",
                "No other warning or advisory is known to be in force there.",
            )
        label, everywhere = say("引き続き発表中", "Still in force"), {change.area for change in group.changes}
        minor = []
        for other in left:
            layout = self.layouts[other.product]
            name = layout.name(other.kind, other.first)
            partly = {change.area for change in other.changes} != everywhere
            if rank(other.kind) >= Severity.WARNING.rank or other.product is not Product.WARNING:
                elsewhere = partly or other.product is not Product.WARNING
                where = layout.places(other.changes, with_labels=False).brief(120) if elsewhere else ""
                yield self.voice.pair(label, name + (say(f"（{where}）", f" for {where}") if where else ""))
            else:
                minor.append(name + (say("（一部）", " in places") if partly else ""))
        if minor:
            yield self.voice.pair(label, self.voice.join(minor))
