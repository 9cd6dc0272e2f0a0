"""Earthquakes: the intensity in the route's own area first, then the epicentre and magnitude."""

import unicodedata
from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from consumer.events import Change
from consumer.i18n import phrase, plural
from consumer.wording import links
from consumer.wording.groups import ENDINGS, Group, Move, kind_of
from consumer.wording.layouts.base import MARKS, Layout, details_of
from consumer.wording.places import prefectures_of
from consumer.wording.voice import Voice, clean, in_japanese
from handlers import english, places
from handlers.earthquake import tables
from handlers.earthquake.details import QuakeAdvisoryDetails, QuakeDetails
from handlers.hypocentre import Hypocentre
from handlers.model import Action, Kind, Severity

_SHINDO = phrase("Intensity (shindo) is the shaking at a place, on JMA's scale of 0 to 7.")
_AFTER_SHAKING = phrase(
    "Where the shaking was strong, check for injuries and damage, and beware of further quakes."
)
_PRECAUTIONS = phrase(
    "A very large earthquake is likelier than usual. Prepare, and follow official instructions."
)
_UNDER_ANALYSIS = phrase(
    "JMA is assessing whether a very large earthquake has become likelier. Watch for its next report."
)
_MOST_QUAKES = 3
_SEVERAL = "several"


def magnitude(quake: Hypocentre, voice: Voice) -> str:
    if quake.magnitude is not None:
        return f"M{quake.magnitude:.1f}"
    wording = unicodedata.normalize("NFKC", quake.magnitude_text or "")
    return voice.named(wording, english.magnitude(wording)) or voice.say("magnitude unknown")


def epicentre(quake: Hypocentre, voice: Voice) -> str:
    return voice.named(quake.place, english.place_name(quake.place)) if quake.place else ""


def hypocentre(quake: Hypocentre, voice: Voice) -> str:
    depth = "" if quake.depth_km is None else f"{quake.depth_km:g} km"
    depth = voice.say("very shallow") if quake.depth_km == 0 else depth
    parts = (
        epicentre(quake, voice),
        magnitude(quake, voice),
        depth and voice.say("depth {depth}", depth=depth),
        voice.say("at {when}", when=voice.clock(quake.origin_time)) if quake.origin_time else "",
    )
    return voice.pair(voice.say("Epicentre"), voice.join(parts))


def _details(change: Change) -> QuakeDetails:
    return details_of(change, QuakeDetails) or QuakeDetails()


def _shakes(change: Change) -> bool:
    return change.hazard == tables.SHAKING


def _as_ranked(change: Change) -> Change:
    """Where a station is silent, what it is presumed to have felt leads, and not what the others measured."""
    before, after = (
        tables.intensity(tables.UNREPORTED).kind
        if kind and tables.ranked_as(kind) == tables.UNREPORTED
        else kind
        for kind in (change.before, change.after)
    )
    return replace(change, before=before, after=after) if _shakes(change) else change


def _narrows(group: Group) -> bool:
    """Whether the towns' own intensity takes the place of their region's, which JMA has not revised."""
    return all(change.before and change.before.condition == tables.REGIONAL for change in group.changes)


def _unread(kind: Kind) -> bool:
    """Whether it is a region's intensity, told to a town that has no reading of its own."""
    return kind.condition == tables.NO_READING


def _reopens(group: Group) -> bool:
    """Whether JMA has begun a new assessment during an advisory, which does not lower that advisory."""
    return group.move is Move.FELL and tables.ANALYSING in group.kind.name


def _follows_up(group: Group) -> bool:
    """Whether it is a further report from abroad, whose rank only tells if a tsunami is ruled out."""
    return group.first.hazard in tables.DISTANT_NAMES and group.move not in ENDINGS and bool(group.before)


def _strength(change: Change) -> tuple[int, bool, str]:
    return tables.strength(kind_of(change).code)


class EarthquakeLayout(Layout):
    unit = plural("{count:,} area", "{count:,} areas", context="of an earthquake")
    page = links.Page(phrase("JMA's earthquake map"), "map.html#contents=earthquake_map&{lang}")
    tile_mark = phrase("Qke")
    stories_apart = True
    section = "quakes"
    alarm_from = Severity.URGENT
    alone_in_title = True

    @staticmethod
    def lasts(change: Change) -> bool:
        return change.hazard in (zone.area.code for zone in tables.ZONES.values())

    def select(self, changes: Sequence[Change]) -> Sequence[Change]:
        finer = {(c.story, code) for c in changes if not c.overview for code in prefectures_of(c)}
        own = [
            change
            for change in sorted(map(_as_ranked, changes), key=_strength, reverse=True)
            if not (change.overview and any((change.story, code) in finer for code in prefectures_of(change)))
        ]
        swarm = [change for change in own if _shakes(change) and change.action is not Action.WITHDRAWN]
        if len({change.story for change in swarm}) <= _MOST_QUAKES:
            return own
        strongest: dict[str, Change] = {}
        for change in swarm:
            merged = replace(change, story=_SEVERAL, action=Action.ISSUED, before=None)
            strongest.setdefault(change.area.code, merged)
        return [*strongest.values(), *(c for c in own if not _shakes(c) or c.action is Action.WITHDRAWN)]

    def step(self, kind: Kind) -> str:
        return kind.code.replace("-", "!")  # So that 6+ is above 6-.

    def japanese(self, kind: Kind, change: Change) -> str:
        return in_japanese("{name} in the wider area", name=kind.name) if _unread(kind) else kind.name

    def english(self, kind: Kind, change: Change) -> str | None:
        if _shakes(change):
            if not (step := tables.intensity(kind.code).english):
                return None
            name = self.say("Seismic intensity {step}", step=step)
            return self.say("{name} in the wider area", name=name) if _unread(kind) else name
        stage = next((name for word, name in tables.ENGLISH_STAGES.items() if word in kind.name), "")
        return (
            self.voice.aside(tables.ENGLISH_NAMES[change.hazard], stage)
            if change.hazard in tables.ENGLISH_NAMES
            else None
        )

    def mark(self, group: Group) -> str:
        revised = (_shakes(group.first) and group.move is Move.FELL) or _reopens(group) or _follows_up(group)
        return MARKS[group.kind.severity] if revised else super().mark(group)

    def colour_of(self, kind: Kind) -> str:
        return tables.intensity(kind.code).colour or super().colour_of(kind)

    def what(self, group: Group) -> str:
        name = self.name(group.kind, group.first)
        if group.move is Move.LIFTED:
            return self.say("{name} ended", name=name)
        if _reopens(group):
            return self.say("{name} issued", name=name)
        if _follows_up(group):
            return self.voice.aside(name, self.say("update"))
        if not _shakes(group.first):
            return super().what(group)
        name = self.voice.named(name, name[0].lower() + name[1:])
        if group.move in ENDINGS:
            return self.say("Earthquake report withdrawn, {name}", name=name)
        if _unread(group.kind) or (not group.before and not _narrows(group)):
            return self.say("Earthquake, {name}", name=name)
        if _narrows(group):
            return self.say("Earthquake, {name} (local reading)", name=name)
        return self.say("Earthquake, {name} (revised)", name=name)

    def which(self, group: Group) -> str:
        if group.first.story == _SEVERAL:
            return self.say("strongest of several")
        when = self._when(group.first)
        return when and self.say("at {when}", when=when)

    def occasion(self, change: Change) -> str:
        return self.voice.join(
            (self._when(change), self.gist(Group(Move.STANDS, kind_of(change), (change,))))
        )

    def _when(self, change: Change) -> str:
        details = _details(change)
        return self.voice.clock((details.quake and details.quake.origin_time) or details.detected_at)

    def gist(self, group: Group) -> str:
        if _reopens(group):
            return self.say("not a lowering")
        if group.move in ENDINGS or self.lasts(group.first):
            return super().gist(group)
        if _unread(group.kind):
            return self.say("no reading from there")
        details = _details(group.first)
        if _follows_up(group) and tables.rules_out_tsunami(details.tsunami or ""):
            return self.say("no tsunami damage is expected in Japan")
        if details.quake is None:
            return self.say("epicentre not yet known") if _shakes(group.first) else ""
        if not _shakes(group.first):
            return magnitude(details.quake, self.voice) if details.quake.magnitude else ""
        place, size = epicentre(details.quake, self.voice), magnitude(details.quake, self.voice)
        return self.say("{size}, {place}", size=size, place=place) if place else size

    def remarks(self, group: Group) -> Iterator[str]:
        if _unread(group.kind) and group.move not in ENDINGS:
            yield self._no_reading(group)
        elif _narrows(group) and group.before and group.move not in ENDINGS:
            label = self.say("Strongest in the wider area, as told earlier")
            yield self.voice.pair(label, self.name(group.before, group.first))
        else:
            yield from super().remarks(group)
        if group.kind.code == tables.UNREPORTED and group.move not in ENDINGS:
            yield self.say("A station there that is thought to have shaken this hard has not reported.")
            if len(group.changes) == 1 and (code := _details(group.first).reported_intensity):
                measured = self.name(tables.intensity(code).kind, group.first)
                yield self.voice.pair(self.say("Its other stations"), measured)

    def _no_reading(self, group: Group) -> str:
        codes = dict.fromkeys(_details(change).region or change.area.code for change in group.changes)
        regions = clean(self.voice.join(places.regions()[c].name for c in codes if c in places.regions()), 80)
        regions = regions or self.say("the wider area")
        if group.kind.severity.rank < Severity.WARNING.rank:
            return self.say("No reading has come, so this is the strongest in {regions}.", regions=regions)
        return self.say(
            "No reading has come, so this is the strongest in {regions}. "
            "Instruments fail in strong shaking, so it may have been stronger.",
            regions=regions,
        )

    def figures(self, groups: Sequence[Group]) -> Iterator[str]:
        changes = [change for group in groups for change in group.changes]
        distinct = {(change.hazard, bytes(change.details)): change for change in changes}.values()
        stories = {change.story for change in distinct if not self.lasts(change)}
        # Among several quakes, one's "no tsunami" would be read as said of them all.
        several = len(stories) > 1 or _SEVERAL in stories
        if several:
            outlooks = (_details(change).tsunami or "" for change in distinct)
            yield from (self._tsunami(text) for text in outlooks if not tables.rules_out_tsunami(text))
        for change in distinct:
            if self.lasts(change):
                advisory = details_of(change, QuakeAdvisoryDetails) or QuakeAdvisoryDetails()
                yield self.quote(advisory.next_advisory or "", 200)
                continue
            details = _details(change)
            if details.quake and change.hazard != tables.DISTANT_ERUPTION:
                yield hypocentre(details.quake, self.voice)
            if not several:
                yield self._tsunami(details.tsunami or "")
            if details.max_intensity:
                strongest = self.name(tables.intensity(details.max_intensity).kind, change)
                yield self.voice.pair(self.say("Strongest anywhere"), strongest)
            yield self.quote(details.comment or "", 400)

    def advice(self, group: Group) -> str:
        if self.lasts(group.first):
            return self.say(_UNDER_ANALYSIS if tables.ANALYSING in group.kind.name else _PRECAUTIONS)
        if not _shakes(group.first):
            return ""
        strong = self.say(_AFTER_SHAKING) if group.kind.severity.rank >= Severity.WARNING.rank else ""
        return strong if self.voice.reads_jma else f"{strong} {self.say(_SHINDO)}".strip()

    def link(self, changes: Sequence[Change]) -> str:
        if changes[0].hazard == tables.ZONES[tables.NANKAI].area.code:
            return links.NANKAI_TROUGH
        return super().link(changes)

    def _tsunami(self, text: str) -> str:
        """Only whole sentences that are known are translated, so that no qualification is lost."""
        sentences = [f"{part.strip()}。" for part in text.split("。") if part.strip()]
        return self.voice.named(
            text, " ".join(tables.ENGLISH_TSUNAMI.get(sentence, sentence) for sentence in sentences)
        )
