"""How a product is put into words: the wording that they share, which each one's module refines."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from datetime import datetime
from enum import Enum, auto
from typing import ClassVar, TypeVar

import msgspec

from consumer.areas.codes import is_place
from consumer.events import Change
from consumer.i18n import phrase, plural
from consumer.routing.router import Scope
from consumer.wording import links
from consumer.wording.groups import ENDINGS, Group, Move, Unconfirmed
from consumer.wording.places import Places, on_land
from consumer.wording.view import COLOURS, GREY, Timetable
from consumer.wording.voice import Voice, clean
from handlers import english
from handlers.model import NO_DETAILS, Action, Area, Kind, Product, Severity
from handlers.places import municipality_of
from handlers.registry import is_forecast, traits

_Details = TypeVar("_Details")

MARKS = {
    Severity.NOTICE: "💬",
    Severity.ADVISORY: "🔸",
    Severity.WARNING: "❗",
    Severity.URGENT: "🛑",
    Severity.EMERGENCY: "🚨",
}
ARROWS = {Move.ROSE: "▲", Move.FELL: "▼", Move.CHANGED: "◆"}

_VERBS = {
    Move.ROSE: phrase("{name} issued"),
    Move.RESTORED: phrase("{name} in force (JMA withdrew its last announcement)"),
    Move.CHANGED: phrase("{name} updated"),
    Move.STANDS: phrase("{name} in force"),
    Move.PEAKED: phrase("Peaked at {name}"),
    Move.FELL: phrase("Lowered to {name}"),
    Move.WITHDRAWN: phrase("{name} withdrawn (not an all-clear)"),
    Move.LIFTED: phrase("{name} lifted"),
    Move.EXPIRED: phrase("{name} expired"),
    Move.ENDED: phrase("{name} ended"),
    Move.CAME_TRUE: phrase("{name} ended"),
}
_CAVEATS = {
    Move.WITHDRAWN: phrase(
        "A withdrawal means that JMA's announcement was wrong, not that the danger is over."
    ),
    Move.EXPIRED: phrase("Its period of validity has run out. JMA has not announced a lifting."),
}
_LEVELS = {
    3: phrase(
        "Equivalent to alert level 3: "
        "older people and others who need time should leave dangerous places. "
        "Evacuation orders come from the municipality."
    ),
    4: phrase(
        "Equivalent to alert level 4: everyone should leave dangerous places. "
        "Evacuation orders come from the municipality."
    ),
    5: phrase("Equivalent to alert level 5: lives are in danger. Get to the safest place within reach now."),
}
_BY_HAZARD = {
    "wind": phrase("Stop work outdoors, stay inside, and keep away from windows."),
    "waves": phrase("Keep away from the shore and from harbours."),
    "heavy_snow": phrase("Avoid going out and driving, and beware of snow falling from roofs."),
}
_ANY_WARNING = phrase("Keep away from dangerous places, and follow JMA's and the municipality's information.")
_LIVES_IN_DANGER = phrase(
    "Lives are in danger. Follow the municipality's instructions, and get to a safe place."
)


class Concern(Enum):
    """Whether news that has reached a route is about the user's own site."""

    SURELY = auto()
    PERHAPS = auto()
    """The telegram does not say which towns it concerns."""
    ELSEWHERE = auto()
    """It is of the site's town, but of another river than the one that the user named."""


def details_of(change: Change, shape: type[_Details]) -> _Details | None:
    """The change's figures, or None if it has none of that shape."""
    try:
        return msgspec.json.decode(change.details, type=shape)
    except msgspec.DecodeError:
        return None


class Layout:
    unit: ClassVar = plural("{count:,} area", "{count:,} areas")
    page: ClassVar = links.Page(phrase("JMA's disaster information"), "#{lang}")
    captions_lead: ClassVar = True
    """Whether a caption stands before its places or after them."""
    stories_apart: ClassVar = False
    """Whether each quake, eruption or day has sections of its own."""
    changed_is_worse: ClassVar = False
    """Whether this product's `changed` always means that things have got worse, and so is a rise."""
    tells_what_remains: ClassVar = False
    """Whether its endings say what is still in force there."""
    alone_in_title: ClassVar = False
    """Whether its figures need the room that a second group would take in the title."""
    tile_mark: ClassVar = ""
    """A few letters for the page's map, where the word for its severity would mislead."""
    section: ClassVar = "others"
    """Where the page lists it under a prefecture."""
    leads: ClassVar = False
    """Whether the page puts it before others of the same severity."""
    restless: ClassVar = False
    """Whether it changes so often that the page lists its changes for the routes' own areas only."""
    alarm_from: ClassVar = Severity.EMERGENCY
    """From this severity it heads the page."""

    def __init__(self, scope: Scope, voice: Voice) -> None:
        self.scope = scope
        self.voice = voice
        self.say = voice.say
        # A digest names each place many times.
        self._names: dict[tuple[str, str], str] = {}
        self._places: dict[tuple[int, bool], Places] = {}

    @staticmethod
    def lasts(change: Change) -> bool:
        """Whether it is a state of affairs, which belongs in a snapshot, and not a past occurrence."""
        return True

    def is_background(self, change: Change) -> bool:
        """Whether it stands for months, and so must not head a list of today's weather."""
        return False

    def concern(self, change: Change) -> Concern:
        return Concern.SURELY

    def apart(self, change: Change) -> Hashable:
        """Changes share a section only if this is the same for them."""
        return self.stories_apart and change.story

    def is_sudden(self, change: Change) -> bool:
        return traits(change.product).sudden

    def occasion(self, change: Change) -> str:
        """Which quake, or which day: what tells apart entries that would otherwise look alike."""
        return ""

    def periods(self, change: Change) -> list[tuple[datetime, datetime, Kind]]:
        """What is expected from when until when, for the page's strip of hours."""
        return []

    def timetables(self, changes: Sequence[Change]) -> Iterable[Timetable]:
        """For the page, from the product's entries at one site."""
        return ()

    def tally(self, sites: Iterable[Sequence[Change]]) -> Iterable[str]:
        """Lines that count sites, from the product's entries at each."""
        return ()

    def step(self, kind: Kind) -> str:
        """Orders kinds of one severity."""
        return ""

    def select(self, changes: Sequence[Change]) -> Sequence[Change]:
        """The product's changes, without those that only repeat others."""
        return changes

    def japanese(self, kind: Kind, change: Change) -> str:
        return kind.name

    def english(self, kind: Kind, change: Change) -> str | None:
        return traits(change.product).english_kinds.get(kind.code) or english.warning_name(kind)

    def name(self, kind: Kind, change: Change) -> str:
        japanese = self.japanese(kind, change)
        name = clean((self.english(kind, change) or japanese) if self.voice.english else japanese, 80)
        return self.voice.aside(name, self.say("unconfirmed")) if isinstance(change, Unconfirmed) else name

    def label(self, kind: Kind, change: Change) -> str:
        """The name where it stands alone, as on the page."""
        return self.name(kind, change)

    def place(self, change: Change) -> str:
        if self.voice.english and (name := traits(change.product).english_areas.get(change.area.code)):
            return name
        return self._place(change.area.code if on_land(change) else "", change.area.name or change.area.code)

    def towns(self, areas: Sequence[tuple[str, str]], most: int) -> str:
        """Municipalities, each a code and a name. The route's own come first, and are never left out."""
        own = [area for area in areas if self._is_own(*area)]
        shown = [*own, *(area for area in areas if area not in own)][: max(most, min(len(own), 10))]
        text, rest = self.voice.join(self._place(*area) for area in shown), len(areas) - len(shown)
        return self.say("{towns} and others ({count} in all)", towns=text, count=len(areas)) if rest else text

    def word(self, japanese: str) -> str:
        return self.voice.named(japanese, english.words(japanese))

    def quote(self, text: str, limit: int) -> str:
        """JMA's own words, which stay in Japanese."""
        text = clean(text, limit)
        return text and self.say("JMA: {text}", text=text)

    def _is_own(self, code: str, name: str) -> bool:
        town = Change(
            action=Action.IN_FORCE,
            product=Product.WARNING,
            hazard="",
            area=Area(code, name),
            before=None,
            after=None,
            forecast=None,
            details=NO_DETAILS,
        )
        return bool(self.scope.route.areas) and is_place(code) and self.scope.covers(town)

    def forget(self) -> None:
        """Its places refer back to it, and a thousand such cycles would stall the loop when collected."""
        self._places.clear()

    def _place(self, code: str, name: str) -> str:
        if (code, name) not in self._names:
            self._names[code, name] = self._place_name(code, name)
        return self._names[code, name]

    def _place_name(self, code: str, name: str) -> str:
        if self.voice.english and is_place(code):
            table = self.scope.table
            city = table.name(municipality_of(code), "en") if len(code) == 7 else None
            return clean(table.name(code, "en") or (f"{city} ({name})" if city else name), 50)
        return clean(english.place_name(name) if self.voice.english else name, 50)

    def places(self, changes: Sequence[Change], *, with_labels: bool = True) -> Places:
        # A group's places are asked for by the title and by each form of its section.
        key = id(changes), with_labels
        if key not in self._places:
            self._places[key] = Places(changes, self.scope, self.voice, self.place, self.unit, with_labels)
        return self._places[key]

    def mark(self, group: Group) -> str:
        if group.move is Move.WITHDRAWN:
            return "❌"
        return "⚪" if group.move in ENDINGS else MARKS[group.kind.severity] + ARROWS.get(group.move, "")

    def colour(self, group: Group) -> str:
        return GREY if group.move in ENDINGS else self.colour_of(group.kind)

    def colour_of(self, kind: Kind) -> str:
        return COLOURS[kind.severity]

    def what(self, group: Group) -> str:
        """The kind and the way it moved."""
        name = self.name(group.kind, group.first)
        if group.unconfirmed:
            return name
        if group.move is Move.ROSE and group.before:
            return self.say("Raised to {name}", name=name)
        if group.move is Move.CHANGED and group.before and group.before.name != group.kind.name:
            return self.say("Changed to {name}", name=name)
        return self.say(_VERBS[group.move], name=name)

    def gist(self, group: Group) -> str:
        """A few words that follow the place in the title."""
        if group.move is Move.WITHDRAWN and (after := group.first.after):
            name = self.name(after, group.first)
            return self.say("{name} still in force", name=name)
        if group.move is Move.EXPIRED:
            return self.say("not an all-clear")
        if group.move is Move.PEAKED:
            return self.say("since lowered or ended")
        if group.move is not Move.FELL:
            return ""
        if group.kind.severity.rank >= Severity.URGENT.rank:
            return self.say("still dangerous")
        if group.kind.severity is Severity.WARNING:
            return self.say("stay on alert")
        return self.say("still take care")

    def short_gist(self, group: Group) -> str:
        """What is left of the gist when the title has no room for it."""
        return ""

    def heading(self, group: Group) -> str:
        return self.voice.aside(
            " · ".join(filter(None, (self.what(group), self._original(group)))), self.which(group)
        )

    def beyond_title(self, group: Group) -> str:
        """What the heading says that the first line does not."""
        original = clean(self._original(group), 80)
        return self.voice.join(
            (original and self.say("In Japanese: {original}", original=original), self.which(group))
        )

    def which(self, group: Group) -> str:
        """Tells apart sections whose headings would be alike."""
        return ""

    def _original(self, group: Group) -> str:
        """JMA's name, to stand beside its translation."""
        japanese = self.japanese(group.kind, group.first) if self.voice.english else ""
        return japanese if japanese and japanese not in self.what(group) else ""

    def captions(self, change: Change) -> Sequence[str]:
        """What to say beside one place, in ever shorter forms. Places that share a caption share a line."""
        return ()

    def instructions(self, group: Group) -> Iterable[str]:
        """What to do, straight after the places. Each is given once in a message, and is never cut."""
        return ()

    def remarks(self, group: Group) -> Iterator[str]:
        """Lines that follow the places."""
        first = group.first
        if group.move is Move.WITHDRAWN and first.after:
            yield self.voice.pair(self.say("Now in force"), self.name(first.after, first))
        elif group.move in (Move.ROSE, Move.FELL, Move.CHANGED) and group.before:
            before = self.name(group.before, first)
            if before != self.name(group.kind, first):
                yield self.voice.pair(self.say("Before"), before)

    def figures(self, groups: Sequence[Group]) -> Iterable[str]:
        """The key figures of the product's groups, the most important first."""
        return ()

    def advice(self, group: Group) -> str:
        """What the kind in force asks of people."""
        if group.kind.level not in _LEVELS:
            return self.general_advice(group)
        return self.say(_LEVELS[group.kind.level])

    def general_advice(self, group: Group) -> str:
        """From `warning` up, for a kind that has no alert level."""
        if group.kind.severity.rank < Severity.WARNING.rank or is_forecast(group.first):
            return ""
        if group.kind.severity is Severity.EMERGENCY:
            return self.say(_LIVES_IN_DANGER)
        return self.say(_BY_HAZARD.get(group.first.hazard, _ANY_WARNING))

    def caveat(self, group: Group) -> str:
        """What must not be read into this move."""
        return self.say(_CAVEATS.get(Move.WITHDRAWN if group.move is Move.RESTORED else group.move, ""))

    def link(self, changes: Sequence[Change]) -> str:
        return links.page(self.page.address, changes, self.voice)
