"""The sites of all routes, for the page."""

from collections import Counter
from collections.abc import Sequence

from consumer.events import Change, event_id
from consumer.routing.index import TargetIndex
from consumer.routing.router import Router, Scope
from consumer.routing.sites import OwnSite, Targets, sites_of
from consumer.routing.targets import Everywhere
from consumer.settings.model import Route, RouteArea, SinkName


class Sites:
    def __init__(self, router: Router) -> None:
        self.router = router
        found: dict[tuple[str, Targets], OwnSite] = {}
        for scope in router.scopes.values():
            for site in sites_of(scope):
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
