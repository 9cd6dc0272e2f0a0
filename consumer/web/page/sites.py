"""The areas that the routes name, and which of them a change concerns."""

from collections.abc import Iterator
from typing import NamedTuple

from consumer.events import Change
from consumer.routing.index import TargetIndex
from consumer.routing.router import Router
from consumer.routing.targets import Everywhere, Point, Target


class SiteName(NamedTuple):
    label: str | None
    japanese: str
    english: str
    doubt: str | None = None


class Sites:
    """Sites that lie in the same place are judged once."""

    def __init__(self, router: Router) -> None:
        self.router = router
        named: dict[tuple[str | None, tuple[Target, ...]], tuple[SiteName, list[str]]] = {}
        for route, name, targets in _named(router):
            named.setdefault((name.label, targets), (name, []))[1].append(route)
        places: dict[tuple[Target, ...], int] = {}
        self.names = [name for name, _ in named.values()]
        self.routes = [" ".join(dict.fromkeys(routes)) for _, routes in named.values()]
        self.place_of = [places.setdefault(targets, len(places)) for _, targets in named]
        self._places: dict[Target, list[int]] = {}
        for targets, place in places.items():
            for target in targets:
                self._places.setdefault(target, []).append(place)
        self._index = TargetIndex(self._places, router.table)

    def __len__(self) -> int:
        return len(self.names)

    def concern(self, change: Change) -> bool:
        return bool(self._index.reached_by(change))

    def places(self, change: Change) -> set[int]:
        return {place for target in self._index.reached_by(change) for place in self._places[target]}


def _named(router: Router) -> Iterator[tuple[str, SiteName, tuple[Target, ...]]]:
    for scope in router.scopes.values():
        for area, found in scope.areas:
            if not any(isinstance(target, Everywhere) for target in found.targets):
                doubt = str(found.problem or found.doubt or "") or None
                yield (
                    scope.route.name,
                    SiteName(area.label, found.japanese, found.english, doubt),
                    found.targets,
                )
        for latitude, longitude in scope.route.near:
            name = f"{latitude:g}°, {longitude:g}°"
            yield scope.route.name, SiteName(None, name, name), (Point(latitude, longitude),)
