"""The places that a route names, each as the user named it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from consumer.routing.resolution import Resolution
from consumer.routing.scope import Scope
from consumer.routing.targets import Everywhere, Land, Point, Target
from consumer.settings.model import RouteArea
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


def sites_of(scope: Scope) -> Iterator[OwnSite]:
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
