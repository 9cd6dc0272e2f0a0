"""What stands at each of a route's sites, for an overview to count."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

from consumer.events import Change, InForce
from consumer.routing.scope import Scope
from consumer.routing.targets import Land, Target
from consumer.settings.model import MANY_SITES
from consumer.situation import Situation, is_known
from consumer.state.records import key_of
from consumer.wording.groups import kind_of, standing
from consumer.wording.layouts import is_noise, lasts, stands
from consumer.wording.snapshot import is_grave
from consumer.wording.voice import Voice, clean
from handlers.japan import PREFECTURES


def has_many_sites(scope: Scope) -> bool:
    """A list that is sorted into groups counts as many, however short."""
    labelled = [area for area in scope.route.areas if area.label]
    return any(area.group for area in labelled) or len({a.row or a.label for a in labelled}) >= MANY_SITES


def gravity(change: Change) -> tuple[int, int]:
    return change.severity.rank, kind_of(change).level or 0


@dataclass(frozen=True, eq=False)
class Site:
    name: str
    group: str
    place: str
    in_force: Sequence[Change]
    """The gravest first."""
    forecasts: Sequence[Change]
    known: bool
    sure: bool


class Sites:
    def __init__(
        self, scope: Scope, situation: Situation, voice: Voice, then: Sequence[InForce] | None
    ) -> None:
        """`then` is what a report has for its own time, where the present cannot stand for that."""
        self._scope, self._situation, self._voice = scope, situation, voice
        self.is_past = then is not None
        self._then: dict[int, list[InForce]] = {}
        for entry in then or ():
            for position in scope.areas_reached(entry):
                self._then.setdefault(position, []).append(entry)
        # Areas with one label are one site, such as a town and its river. Each row of a list is its own.
        parts: dict[object, list[int]] = {}
        for position, (area, _) in enumerate(scope.areas):
            parts.setdefault(area if area.row or not area.label else area.label, []).append(position)
        sites = {self._site(positions): positions for positions in parts.values()}
        self._at = {position: site for site, positions in sites.items() for position in positions}
        self.all = sorted(sites, key=lambda site: [*map(gravity, site.in_force[:1])], reverse=True)

    def reached_by(self, changes: Iterable[Change]) -> set[Site]:
        reached = (self._at[position] for change in changes for position in self._scope.areas_reached(change))
        return {site for site in reached if site.known}

    def changed_since(self, time: datetime) -> list[Site]:
        """Those whose gravest kind began after that time."""
        cells = self._situation.state.cells
        warned = ((site, cells.get(key_of(site.in_force[0]))) for site in self.all if site.in_force)
        return [site for site, cell in warned if cell and cell.since > time]

    def _site(self, positions: Sequence[int]) -> Site:
        voice, (area, found) = self._voice, self._scope.areas[positions[0]]
        targets = [target for position in positions for target in self._scope.areas[position][1].targets]
        here, known = self._situation.at(targets), is_known(targets)
        entries = [e for n in positions for e in self._then.get(n, ())] if self.is_past else here.in_force
        # An unknown place is sent all news that may concern it, which says nothing of what stands there.
        shown = sorted(
            filter(self._counts, map(standing, entries if known else ())), key=gravity, reverse=True
        )
        place = voice.named(found.japanese, found.english) if known else area.query or area.postal
        return Site(
            name=clean(area.label or place, 60),
            group=clean(area.group, 40) or self._prefecture(targets),
            place=clean(place),
            in_force=[change for change in shown if stands(change)],
            forecasts=[change for change in shown if not stands(change)],
            known=known,
            sure=here.sure,
        )

    def _counts(self, change: Change) -> bool:
        """A filter hides no warning from the figures."""
        is_watched = self._scope.rules.passes(change, change.after) and not is_noise(change, self._voice.now)
        return is_grave(change) or (is_watched and lasts(change))

    def _prefecture(self, targets: Iterable[Target]) -> str:
        own = next((PREFECTURES[target.code[:2]] for target in targets if isinstance(target, Land)), None)
        return self._voice.named(own.name, own.english) if own else self._voice.say("Other sites")
