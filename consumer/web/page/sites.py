"""The places that the routes name, each as the user named it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from consumer.events import Change, event_id
from consumer.routing.index import TargetIndex
from consumer.routing.resolution import Resolution
from consumer.routing.router import Router, Scope
from consumer.routing.targets import Everywhere, Land, Point, Target
from consumer.settings.model import Route, RouteArea, SinkName
from handlers.japan import PREFECTURES

Targets = tuple[Target, ...]


class OwnSite(NamedTuple):
    label: str | None
    areas: tuple[RouteArea, ...]
    found: Resolution
    scopes: list[Scope]
    """The routes that name it."""

    def words(self) -> str:
        """What the page's filter finds it by, in either language."""
        codes = (target.code[:2] for target in self.found.targets if isinstance(target, Land))
        prefectures = (name for code in codes for name in PREFECTURES[code][:2])
        routes = (scope.route.name for scope in self.scopes)
        return " ".join(dict.fromkeys((self.found.japanese, self.found.english, *prefectures, *routes)))


class Sites:
    def __init__(self, router: Router) -> None:
        self.router = router
        found: dict[tuple[str, Targets], OwnSite] = {}
        for scope in router.scopes.values():
            for site in _named(scope):
                name = site.label or site.found.japanese
                found.setdefault((name, site.found.targets), site).scopes.append(scope)
        names = Counter(name for name, _ in found)
        self.by_key = {
            event_id(name, repr(targets) if names[name] > 1 else "")[:12]: site
            for (name, targets), site in found.items()
        }
        """A site keeps its key through a reload, even if it moves, unless another has the same name."""
        self.words = {key: site.words() for key, site in self.by_key.items()}
        self.at: dict[Targets, list[OwnSite]] = {}
        """Sites that lie in the same place are judged once."""
        for site in found.values():
            self.at.setdefault(site.found.targets, []).append(site)
        self.scope = self.scope_of([area for site in found.values() for area in site.areas])
        self.nationwide = [s for s in router.scopes.values() if Everywhere(at_sea=False) in s.filter.targets]
        self._index = TargetIndex({target for targets in self.at for target in targets}, router.table)

    def __len__(self) -> int:
        return len(self.by_key)

    def scope_of(self, areas: Sequence[RouteArea]) -> Scope:
        """That of a route for just these areas, whose messages have the words that the page needs."""
        return Scope(Route(name="page", sink=SinkName.STDOUT, areas=tuple(areas)), self.router.table)

    def concern(self, change: Change) -> bool:
        return bool(self._index.reached_by(change))


def _named(scope: Scope) -> Iterator[OwnSite]:
    """Areas with the same label are one site, such as a town and its river. Each row of a list is its own."""
    sites: dict[object, list[tuple[RouteArea, Resolution]]] = {}
    for area, found in scope.areas:
        if not any(isinstance(target, Everywhere) for target in found.targets):
            sites.setdefault(area if area.row or not area.label else area.label, []).append((area, found))
    for parts in sites.values():
        areas, places = zip(*parts, strict=True)
        yield OwnSite(areas[0].label, areas, _joined(places), [])
    for latitude, longitude in scope.route.near:
        name = f"{latitude:g}°, {longitude:g}°"
        yield OwnSite(None, (), Resolution((Point(latitude, longitude),), name, name), [])


def _joined(places: Sequence[Resolution]) -> Resolution:
    return Resolution(
        tuple(dict.fromkeys(target for place in places for target in place.targets)),
        "・".join(dict.fromkeys(place.japanese for place in places)),
        " and ".join(dict.fromkeys(place.english for place in places)),
        doubt=next(filter(None, (place.problem or place.doubt for place in places)), None),
    )
